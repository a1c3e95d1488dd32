// Comparisons that hold for the request that the author pictured, and miss others like it.

import { Source, View } from "../../../assembly/format/attributes.js";
import { Kind, Op, TimeField } from "../../../assembly/format/program.js";
import { type Node, textOf, unaliased, walk } from "../../cel/node.js";
import { type Problem, warning } from "../../cel/problem.js";
import { shapeOf } from "../../cel/regex/shape.js";
import { isKind } from "../../cel/types.js";
import { headerOf, isIp, sourceOf } from "../attributes.js";
import { canonicalPath } from "./canonical-path.js";
import { neverAmong, neverEquals } from "./never-equal.js";

interface Comparison {
  readonly op: Op;
  readonly subject: Node;
  readonly literal: Node;
  readonly texts: readonly string[];
  /** Whatever is appended to the subject changes the result. */
  readonly pinsEnd: boolean;
}

function comparisonOf({ op, args }: Node): Comparison | undefined {
  const symmetric = op === Op.Equals || op === Op.NotEquals;
  const [subject, literal] = symmetric && args[0]?.value ? args.toReversed() : args;
  const value = literal?.value;
  if (op === undefined || !subject || !literal || !value) return undefined;
  if (value.kind === Kind.Regex)
    return {
      op,
      subject,
      literal,
      texts: [value.source.replace(/(?<!\\)\?|\(\?:/g, "")],
      pinsEnd:
        subject.op === Op.Attribute &&
        shapeOf(value.source).anchoredAtEnd &&
        !/\.[*+]\)?\$$/.test(value.source),
    };
  if (op === Op.In && value.kind === Kind.List) {
    return {
      op,
      subject,
      literal,
      texts: value.elements.flatMap((one) => (one.kind === Kind.String ? one.value : [])),
      pinsEnd: true,
    };
  }
  const text = textOf(literal);
  if (text === undefined || !(symmetric || op === Op.StartsWith || op === Op.EndsWith))
    return undefined;
  return { op, subject, literal, texts: [text], pinsEnd: op !== Op.StartsWith };
}

function isAddress(node: Node | undefined): boolean {
  return node !== undefined && /^(source|destination)\.address$/.test(unaliased(node).name ?? "");
}

function portWarning(address: Node): Problem {
  const name = unaliased(address).name ?? "";
  return warning(
    address.span,
    `\`${name}\` includes the port, as in "10.0.0.1:51234"`,
    `use \`${name.replace("address", "ip")}\``,
  );
}

function lintPathLiterals(
  { op, subject, literal, texts }: Comparison,
  view: View,
): Problem | undefined {
  const relative = texts.find((text) => /^[^/*]/.test(text));
  if (relative && op !== Op.Matches && op !== Op.EndsWith)
    return warning(
      literal.span,
      `every path starts with a slash, so none matches "${relative}"`,
      `write "/${relative}"`,
    );
  if (op === Op.Matches || view === View.AsSent) return undefined;
  const paths = texts.map((text) =>
    sourceOf(unaliased(subject)) === Source.Path ? (text.split("?")[0] ?? "") : text,
  );
  if (paths.some((path) => path.includes("?")))
    return warning(
      literal.span,
      "`request.url_path` never holds a query",
      "test `request.query_params`",
    );
  const odd = paths.find((path) => canonicalPath(path) !== path);
  if (odd !== undefined) {
    return warning(
      literal.span,
      `the path "${odd}" is not canonical, so other spellings of it will not match`,
      `write "${canonicalPath(odd)}"`,
    );
  }
  if (view === View.SlashesAsData || !paths.some((path) => /%2F|%5C/.test(path))) return undefined;
  return warning(
    literal.span,
    "this path holds an encoded slash, which is also read as a separator",
    "if it is part of an id, set `encodedSlashes: data`",
  );
}

const ADDRESS_HEADERS = ["x-forwarded-for", "x-real-ip", "x-envoy-external-address"];
const STANDARD_METHOD = /\b(get|head|post|put|patch|delete|options|trace|connect)\b/gi;

/** A literal that this subject never is, in any ordinary request. */
function lintImpossible({ op, subject, literal, texts }: Comparison): Problem | undefined {
  const attribute = unaliased(subject);
  const header = headerOf(attribute) ?? "";
  const range = texts.find((text) => /^[\da-f:.]+(\/\d+|\*[.:*]*)$/i.test(text));
  if (
    range &&
    op !== Op.Matches &&
    (isIp(attribute) || isAddress(subject) || ADDRESS_HEADERS.includes(header))
  )
    return warning(
      literal.span,
      `an address is compared with the range "${range}" as text, which never matches`,
      `write \`cidr("${range.includes("/") ? range : "…"}").containsIP(${isIp(attribute) ? attribute.name : "source.ip"})\``,
    );
  const ignoresCase = literal.value?.kind === Kind.Regex && /\(\?\w*i/.test(literal.value.source);
  const method = texts
    .flatMap((text) => text.match(STANDARD_METHOD) ?? [])
    .find((word) => word !== word.toUpperCase());
  if (header === ":method" && method && !ignoresCase)
    return warning(
      literal.span,
      `clients send a method in capitals, so "${method}" matches no ordinary request`,
      `write "${method.toUpperCase()}"`,
    );
  const never = op === Op.Equals || op === Op.NotEquals || op === Op.In || op === Op.StartsWith;
  const odd = never ? texts.flatMap((text) => neverEquals(attribute, text, op) ?? []) : [];
  if (odd[0]) return warning(literal.span, odd[0].message, odd[0].advice);
  const removed = { [Op.LowerAscii]: /[A-Z]/, [Op.UpperAscii]: /[a-z]/ }[attribute.op as number];
  return op !== Op.Matches && texts.some((text) => removed?.test(text))
    ? warning(literal.span, "the other side has no letters in this case, so it never matches this")
    : undefined;
}

function lintComparison(comparison: Comparison, view: View): Problem | undefined {
  const { op, subject, literal, texts, pinsEnd } = comparison;
  const attribute = unaliased(subject);
  const source = sourceOf(attribute);
  const lacks = (pattern: RegExp): boolean => pinsEnd && texts.some((text) => !pattern.test(text));
  if (source === Source.Path && lacks(/\?/)) {
    return warning(
      subject.span,
      `\`${attribute.name}\` includes the query, so adding \`?x\` changes this test`,
      "use `request.url_path`",
    );
  }
  if (source === Source.Path || source === Source.UrlPath)
    return lintPathLiterals(comparison, view);
  if (headerOf(attribute) === ":authority" && (pinsEnd || op === Op.StartsWith)) {
    return warning(
      subject.span,
      `\`${attribute.name}\` is as the client sent it, in any letter case and maybe with a port`,
      "use `request.hostname`",
    );
  }
  if (subject.op === Op.LowerAscii && headerOf(subject.args[0]) === ":authority" && lacks(/:/)) {
    return warning(
      subject.span,
      "the host may have a port or a trailing dot",
      "use `request.hostname`",
    );
  }
  if (
    source === Source.Hostname &&
    op !== Op.Matches &&
    texts.some((text) => /[A-Z]|:\d+$/.test(text))
  ) {
    return warning(
      literal.span,
      "`request.hostname` is in lower case and has no port, so it never matches this",
    );
  }
  return isAddress(subject) && lacks(/(?:^[^:]*|\]):/) ? portWarning(subject) : undefined;
}

export function lintComparisons(root: Node, view: View): Problem[] {
  const problems: Problem[] = [];
  walk(root, (node) => {
    const parsed =
      node.op === Op.ToIp || node.op === Op.IsIp || node.op === Op.ContainsIp
        ? node.args.at(-1)
        : node.op === Op.InCidrs && node.args[0];
    const comparison = comparisonOf(node);
    const problem =
      parsed && isAddress(parsed)
        ? portWarning(parsed)
        : comparison && (lintImpossible(comparison) ?? lintComparison(comparison, view));
    if (problem) problems.push(problem);
    const [member, list] = node.op === Op.In ? node.args : [];
    const slip = list && neverAmong(unaliased(list), textOf(member) ?? "");
    if (member && slip) problems.push(warning(member.span, slip.message, slip.advice));
    if (
      node.op === Op.GetTimeField &&
      node.immediate === TimeField.Milliseconds &&
      node.args.some(({ type }) => isKind(type, Kind.Duration))
    ) {
      problems.push(
        warning(
          node.span,
          "this is the milliseconds within the second, as CEL specifies; cel-go gives the total",
          'compare with a duration, as in `d < duration("500ms")`',
        ),
      );
    }
  });
  return problems;
}
