// The `matcher` of an RBAC filter, which is Envoy's generic tree of matchers, as a list of entries.

import { describePlace } from "../../source/render.js";
import {
  all,
  any,
  type Condition,
  hasTest,
  not,
  SERVER_NAME,
  type TextMatch,
  TRUE,
  text,
} from "../condition.js";
import type { Field } from "../field.js";
import { HAS_TLS, headerTest, partOfPeer, SUBJECT_NAME } from "../matches.js";
import { type Entry, entryOf } from "../plan.js";
import type { RbacContext } from "./context.js";
import { cidrRange, stringMatcher, valueMatcher } from "./matchers.js";

const SUBJECT = partOfPeer(SUBJECT_NAME);

function addressOf(input: Field, context: RbacContext): string | undefined {
  if (input.typeName === "DirectSourceIPInput") return context.peerAddress(input, false);
  return input.typeName === "SourceIPInput"
    ? "source.ip"
    : input.typeName === "DestinationIPInput"
      ? "destination.ip"
      : undefined;
}

function textTest(input: Field, match: TextMatch, context: RbacContext): Condition {
  const address = addressOf(input, context);
  if (address) return text({ of: "attribute", name: address }, match);
  switch (input.typeName) {
    case "HttpRequestHeaderMatchInput":
      return headerTest(
        input.need("typedConfig").only("headerName").need("headerName").text,
        match,
        true,
      );
    case "DestinationPortInput":
      return text({ of: "attribute", name: "string(destination.port)" }, match);
    case "ServerNameInput":
      return all([not(text(SERVER_NAME, { how: "exact", text: "" })), text(SERVER_NAME, match)]);
    case "SubjectInput":
      return all([not(text(SUBJECT, { how: "exact", text: "" })), text(SUBJECT, match)]);
    default:
      return input.unsupported(
        `celgate has no attribute that is the same as \`${input.typeName}\``,
      );
  }
}

function customTest(input: Field, matcher: Field, context: RbacContext): Condition {
  const config = matcher.need("typedConfig");
  const address = matcher.typeName === "Ip" ? addressOf(input, context) : undefined;
  if (address)
    return {
      is: "address",
      address,
      ranges: config.only("cidrRanges statPrefix").list("cidrRanges").map(cidrRange),
    };
  if (matcher.typeName !== "Metadata" || input.typeName !== "DynamicMetadataInput")
    return matcher.unsupported(
      `celgate has nothing like \`${matcher.typeName}\` on \`${input.typeName}\``,
    );
  const source = input.need("typedConfig").only("filter path");
  const path = source.list("path").map((segment) => segment.only("key").need("key").text);
  const test = context.metadata(
    input,
    source.need("filter").text,
    path,
    valueMatcher(config.only("value invert").need("value")),
  );
  return config.flag("invert") ? not(test) : test;
}

function predicate(field: Field, context: RbacContext): Condition {
  const kinds = ["singlePredicate", "orMatcher", "andMatcher", "notMatcher"] as const;
  const [kind, value] = field.only(kinds.join(" ")).oneOf(...kinds);
  if (!value) return field.refuse("says nothing to match");
  if (kind === "notMatcher") return not(predicate(value, context));
  if (kind !== "singlePredicate")
    return (kind === "orMatcher" ? any : all)(
      value
        .only("predicate")
        .list("predicate")
        .map((one) => predicate(one, context)),
    );
  const input = value.only("input valueMatch customMatch").need("input");
  const custom = value.get("customMatch");
  return custom
    ? customTest(input, custom, context)
    : textTest(input, stringMatcher(value.need("valueMatch")), context);
}

/** Each test with what follows from it. Of prefixes and of ranges, the longest is tried first. */
function branchesOfTree(tree: Field, context: RbacContext): [Condition, Field][] {
  const input = tree.only("input exactMatchMap prefixMatchMap customMatch").need("input");
  const [kind, table] = tree.oneOf("exactMatchMap", "prefixMatchMap", "customMatch");
  if (!table) return tree.refuse("says nothing to match");
  if (kind !== "customMatch")
    return table
      .only("map")
      .need("map")
      .entries()
      .sort((a, b) => b.name.length - a.name.length)
      .map((next) => [
        textTest(
          input,
          { how: kind === "exactMatchMap" ? "exact" : "prefix", text: next.name },
          context,
        ),
        next,
      ]);
  const address = table.typeName === "IPMatcher" ? addressOf(input, context) : undefined;
  if (!address)
    return table.unsupported(
      `celgate has nothing like \`${table.typeName}\` on \`${input.typeName}\``,
    );
  return table
    .need("typedConfig")
    .only("rangeMatchers")
    .list("rangeMatchers")
    .flatMap((one) =>
      one
        .only("ranges onMatch")
        .list("ranges")
        .map((range) => ({ range: cidrRange(range), next: one.need("onMatch") })),
    )
    .sort((a, b) => Number(b.range.split("/")[1]) - Number(a.range.split("/")[1]))
    .map(({ range, next }) => [{ is: "address", address, ranges: [range] }, next]);
}

function needingTls({ place }: Field, scope: Condition, context: RbacContext): Entry {
  context.noteStricter(
    "a predicate with `SubjectInput` refuses a connection without TLS, whatever its other parts say",
  );
  const origin = "Envoy denies a request without TLS once its matcher asks for the subject.";
  return entryOf({ name: "needs-tls", origin, place }, all([scope, not(HAS_TLS)]), "deny");
}

/** A nested matcher that reaches no action leaves the request to the entries after it. */
export function entriesOfMatcher(
  matcher: Field,
  title: string,
  context: RbacContext,
  scope: Condition = TRUE,
): Entry[] {
  const [kind, body] = matcher
    .only("matcherList matcherTree onNoMatch")
    .oneOf("matcherList", "matcherTree");
  const branches =
    kind === "matcherTree"
      ? branchesOfTree(body, context)
      : (body?.only("matchers").list("matchers") ?? []).map((one): [Condition, Field] => [
          predicate(one.only("predicate onMatch").need("predicate"), context),
          one.need("onMatch"),
        ]);
  const rest = matcher.list("onNoMatch").map((next): [Condition, Field] => [TRUE, next]);
  return [...branches, ...rest].flatMap(([test, next]) => {
    const condition = all([scope, test]);
    const nested = next.only("matcher action").get("matcher");
    const guards = hasTest(test, (one) => one.is === "text" && one.subject === SUBJECT)
      ? [needingTls(next, scope, context)]
      : [];
    if (nested) return [...guards, ...entriesOfMatcher(nested, title, context, condition)];
    const action = next.need("action").need("typedConfig").only("name action");
    const name = action.textAt("name") ?? "matcher";
    const origin = `${title}, action ${name} (${describePlace(next.place)})`;
    const denies = action.get("action")?.among("ALLOW", "DENY", "LOG") === "DENY";
    return [
      ...guards,
      entryOf({ name, origin, place: next.place }, condition, denies ? "deny" : "allow"),
    ];
  });
}
