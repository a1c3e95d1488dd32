// Reads one policy document.
import { View } from "../../assembly/format/attributes.js";
import { Action } from "../../assembly/format/bundle.js";
import type { Node } from "../cel/node.js";
import { type Diagnostic, errorAt, hasErrors, type Place } from "../source/diagnostic.js";
import type { Item } from "../source/item.js";
import { closest } from "../source/suggest.js";
import { validate } from "../source/validate.js";
import { isMapping } from "../source/yaml.js";
import { Expressions, type Inspection } from "./expressions.js";
import { carriesIdentity, NEVER_REMOVED } from "./identity.js";
import { lintAnchors } from "./lints/anchors.js";
import { lintComparisons } from "./lints/comparisons.js";
import { lintFailures } from "./lints/failures.js";
import type { HeaderSetting, Response, Rule } from "./model.js";
import { asCondition, asHeaderValue } from "./roles.js";
import { type RuleSource, ruleSchema, type Settings, settingsSchema } from "./schema.js";

const FORBIDDEN = 403;

export interface PlacedRule extends Rule {
  /** The rule as it was written. */
  readonly item: Item;
}

/** One input's share of a policy. */
export interface PolicyPart {
  readonly rules: readonly PlacedRule[];
  readonly default?: { readonly action: Action; readonly place: Place };
  readonly guardsAmbiguity: boolean;
  readonly identityHeaders: readonly string[];
}

function actionOf(word: "allow" | "deny"): Action {
  return word === "allow" ? Action.Allow : Action.Deny;
}

function viewOf(settings: Settings, rule?: RuleSource): View {
  if (settings.ambiguity === "ignore") return View.AsSent;
  return (rule?.encodedSlashes ?? settings.encodedSlashes) === "data"
    ? View.SlashesAsData
    : View.Every;
}

function responseOf({
  status = FORBIDDEN,
  body = "",
  headers = {},
}: NonNullable<RuleSource["response"]>): Response {
  return {
    status,
    body,
    headers: Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
  };
}

/** Keys that need or exclude each other. */
function checkKeys(item: Item): Diagnostic[] {
  const found: Diagnostic[] = [];
  const keys = item.entries().map(([key]) => key);
  const action = item.get("action")?.text?.toLowerCase();
  if (item.get("expr") && item.get("ast"))
    found.push(errorAt(item.placeOfKey("ast"), "a rule has `expr` or `ast`, not both"));
  if (!closest("expr", keys) && !item.get("ast"))
    found.push(
      errorAt(item.place, "this rule has no `expr`", "to match every request, write `expr: true`"),
    );
  if (!closest("action", keys))
    found.push(
      errorAt(item.place, "this rule has no `action`", "add `action: allow` or `action: deny`"),
    );
  if (action === "allow" && item.get("response"))
    found.push(
      errorAt(item.placeOfKey("response"), "`response` is for a denial, and this rule allows"),
    );
  if (action === "deny" && item.get("headers")) {
    found.push(
      errorAt(
        item.placeOfKey("headers"),
        "`headers` are set on an allowed request, and this rule denies",
        "for the client's reply, use `response.headers`",
      ),
    );
  }
  return found;
}

function inspectCondition(source: RuleSource | undefined, view: View): Inspection {
  return (node) => [
    ...asCondition(node, "a rule"),
    ...lintComparisons(node, view),
    ...(source?.action === "allow" ? lintAnchors(node) : []),
    ...(source?.action === "deny" && !source.onError ? lintFailures(node) : []),
  ];
}

class FileReader {
  private readonly expressions: Expressions;

  constructor(
    document: Item,
    private readonly settings: Settings,
    private readonly diagnostics: Diagnostic[],
  ) {
    this.expressions = new Expressions(document.get("variables"), diagnostics, (node) =>
      lintComparisons(node, viewOf(settings)),
    );
  }

  private condition(item: Item, inspect: Inspection): Node | undefined {
    const ast = item.get("ast");
    return ast && isMapping(ast.value)
      ? this.expressions.ast(ast, inspect)
      : this.expressions.text(item.get("expr"), inspect);
  }

  private headers(item: Item | undefined): HeaderSetting[] {
    return (item?.entries() ?? []).flatMap(([name, text]) => {
      const value = this.expressions.text(text, asHeaderValue);
      return value ? { name: name.toLowerCase(), value } : [];
    });
  }

  rule(item: Item): PlacedRule | undefined {
    const source = validate(item, ruleSchema, this.diagnostics);
    if (isMapping(item.value)) this.diagnostics.push(...checkKeys(item));
    const view = viewOf(this.settings, source);
    const condition = this.condition(item, inspectCondition(source, view));
    const headers = this.headers(item.get("headers"));
    if (!source?.action || !condition) return undefined;
    const denyOnError = source.onError ? source.onError === "deny" : source.action !== "allow";
    return {
      item,
      name: source.name,
      condition,
      action: actionOf(source.action),
      denyOnError,
      view,
      response: source.response && responseOf(source.response),
      headers,
    };
  }
}

function identityHeadersOf(
  document: Item,
  settings: Settings,
  rules: readonly Rule[],
  diagnostics: Diagnostic[],
): string[] {
  const exempt = new Set([
    ...NEVER_REMOVED,
    ...(settings.trustedHeaders ?? []).map((name) => name.toLowerCase()),
  ]);
  const listed = (settings.identityHeaders ?? []).map((name) => name.toLowerCase());
  listed.forEach((name, i) => {
    const cause = NEVER_REMOVED.has(name)
      ? "carries the client's credentials"
      : "is also in `trustedHeaders`";
    if (exempt.has(name))
      diagnostics.push(
        errorAt(
          document.at("identityHeaders", i).place,
          `\`${name}\` cannot be removed on arrival: it ${cause}`,
        ),
      );
  });
  const set = rules.flatMap(({ headers }) =>
    headers.filter(carriesIdentity).map(({ name }) => name),
  );
  return [...listed, ...set].filter((name) => !exempt.has(name));
}

export function readPolicyDocument(document: Item, diagnostics: Diagnostic[]): PolicyPart {
  const isPolicy = isMapping(document.value);
  if (!isPolicy)
    diagnostics.push(
      errorAt(
        document.place,
        "a policy must be a mapping, with keys such as `default` and `rules`",
      ),
    );
  const settings = (isPolicy && validate(document, settingsSchema, diagnostics)) || {};
  const reader = new FileReader(document, settings, diagnostics);
  const items = document.get("rules")?.elements() ?? [];
  const rules = items.flatMap((item) => reader.rule(item) ?? []);
  // A rule must never go missing in silence: it might have been a denial.
  if (rules.length < items.length && !hasErrors(diagnostics))
    throw new Error(`a rule of ${document.file.name} was dropped`);
  return {
    rules,
    default: settings.default && {
      action: actionOf(settings.default),
      place: document.at("default").place,
    },
    guardsAmbiguity: settings.ambiguity !== "ignore",
    identityHeaders: identityHeadersOf(document, settings, rules, diagnostics),
  };
}
