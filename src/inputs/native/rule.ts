// Reads one rule of a policy file.

import { View } from "../../../assembly/format/attributes.js";
import { Action } from "../../../assembly/format/bundle.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { Op } from "../../../assembly/format/program.js";
import type { Declaration } from "../../cel/environment.js";
import { allOf, makeNode, type Node } from "../../cel/node.js";
import { BOOL } from "../../cel/types.js";
import { needOf } from "../../model/authentication.js";
import type { Data } from "../../model/data.js";
import { asCondition, asHeaderValue, withoutAuth } from "../../model/expression-checks.js";
import type { Expressions, Inspection } from "../../model/expressions.js";
import { madeFrom } from "../../model/expressions.js";
import type { Filter } from "../../model/filters/filter.js";
import type { HeaderSetting } from "../../model/http.js";
import { lintAnchors } from "../../model/lints/anchors.js";
import { lintComparisons } from "../../model/lints/comparisons.js";
import { lintFailures } from "../../model/lints/failures.js";
import { lintForeignLetters } from "../../model/lints/foreign-letters.js";
import { parametersOf, withMatch } from "../../model/match.js";
import type { PlacedRule } from "../../model/part.js";
import { ignoringCase, readsCasedText } from "../../model/path-case.js";
import type { Chain, Responses } from "../../model/policy.js";
import { type Diagnostic, errorAt } from "../../source/diagnostic.js";
import { closest } from "../../source/suggest.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { isMapping } from "../../source/yaml.js";
import { forbid } from "../shared/keys.js";
import { readStep } from "./chain.js";
import { readMatch } from "./match.js";
import { type Compile, readReply } from "./reply.js";
import { type RuleSource, ruleSchema, type Settings } from "./schema.js";

/** What a file's rules share. */
export interface FileContext {
  readonly settings: Settings;
  readonly data: Data;
  readonly expressions: Expressions;
  readonly filters: ReadonlyMap<string, Filter | undefined>;
  /** Empty if the file has no `authenticate`. */
  readonly authenticate: readonly Filter[];
  readonly responses?: Responses;
  readonly diagnostics: Diagnostic[];
}

/** What a rule's expressions share. */
interface RuleContext extends FileContext {
  readonly view: View;
  readonly params?: Declaration;
}

export function actionOf(word: "allow" | "deny"): Action {
  return word === "allow" ? Action.Allow : Action.Deny;
}

export function viewOf(settings: Settings, rule?: RuleSource): View {
  if (settings.ambiguity === "ignore") return View.AsSent;
  return (rule?.encodedSlashes ?? settings.encodedSlashes) === "data"
    ? View.SlashesAsData
    : View.Every;
}

/** Keys that need or exclude each other. A misspelt one has been reported as unknown. */
function checkKeys(item: SourceValue, diagnostics: Diagnostic[]): void {
  const keys = item.entries().map(([key]) => key);
  const lacks = (...wanted: string[]): boolean =>
    !wanted.some((key) => keys.includes(key)) && !wanted.some((key) => closest(key, keys));
  const action = item.get("action")?.text?.toLowerCase();
  if (item.get("expr")) forbid(item, ["ast"], "cannot be used with `expr`", diagnostics);
  if (lacks("expr", "match") && !item.get("ast"))
    diagnostics.push(
      errorAt(
        item.place,
        "this rule has no `expr` and no `match`",
        "to match every request, write `expr: true`",
      ),
    );
  if (lacks("action", "filters")) {
    diagnostics.push(
      errorAt(
        item.place,
        "this rule has neither `action` nor `filters`",
        "add `action: allow` or `action: deny`",
      ),
    );
  }
  if (action) forbid(item, ["filters"], "cannot be used with `action`", diagnostics);
  if (action && !item.get("filters"))
    forbid(item, ["require", "anonymous"], "is only for a rule with `filters`", diagnostics);
  if (action === "allow")
    forbid(item, ["response"], "is for a denial, and this rule allows", diagnostics);
  for (const key of action === "deny" ? ["headers", "responseHeaders"] : []) {
    if (!item.get(key)) continue;
    diagnostics.push(
      errorAt(
        item.placeOfKey(key),
        `\`${key}\` are set on an allowed request, and this rule denies`,
        "for the client's reply, use `response.headers`",
      ),
    );
  }
}

/** Compiles a condition. Under `pathCase: ignore` it matters whether one that holds lets a request in. */
function readCondition(
  item: SourceValue | undefined,
  role: string,
  letsIn: boolean,
  { expressions, settings, view, params }: RuleContext,
  more: Inspection,
): Node | undefined {
  const ignoresCase = settings.pathCase === "ignore";
  const inspect: Inspection = (node) => [
    ...asCondition(node, role),
    ...lintComparisons(node, view),
    ...(ignoresCase ? lintForeignLetters(node) : []),
    ...more(node),
  ];
  const node =
    item && isMapping(item.value)
      ? expressions.ast(item, inspect, params)
      : expressions.text(item, inspect, params);
  return node && ignoresCase ? madeFrom(node, ignoringCase(node, letsIn)) : node;
}

function readExpr(
  item: SourceValue,
  source: RuleSource | undefined,
  context: RuleContext,
  letsIn = source?.action === "allow",
): Node | undefined {
  const [ast, expr] = [item.get("ast"), item.get("expr")];
  const written = ast && isMapping(ast.value) ? ast : expr?.text === undefined ? undefined : expr;
  const allows = source?.action === "allow";
  return readCondition(written, "a rule", letsIn, context, (node) => [
    ...withoutAuth(node, context.settings.authenticate !== undefined),
    ...(allows ? lintAnchors(node) : []),
    ...(source && !allows && !source.onError ? lintFailures(node, "expr") : []),
  ]);
}

/** Compiles what is evaluated once the rule has matched, and its filters have run. */
function compilerFor(rule: SourceValue, { expressions, params, settings }: RuleContext): Compile {
  const unknown: Inspection = (node) =>
    rule.get("filters") ? [] : withoutAuth(node, settings.authenticate !== undefined);
  return (item, inspect) =>
    expressions.text(item, (node) => [...inspect(node), ...unknown(node)], params);
}

function readHeaders(headers: SourceValue | undefined, compile: Compile): HeaderSetting[] {
  return (headers?.entries() ?? []).flatMap(([name, text]) => {
    const value = compile(text, asHeaderValue);
    return value ? { name: name.toLowerCase(), value } : [];
  });
}

function readChain(
  item: SourceValue,
  source: RuleSource | undefined,
  context: RuleContext,
  /** Gets, for each `when` that is tried both ways, the test that the two agree. */
  agreements: Node[],
): Chain | undefined {
  const require = item.get("require")?.text === undefined ? undefined : item.get("require");
  const requirement = readCondition(require, "`require`", true, context, lintAnchors);
  const readWhen = (when: SourceValue | undefined, letsIn: boolean): Node | undefined =>
    readCondition(when, "`when`", letsIn, context, (node) => [
      ...withoutAuth(node, context.settings.authenticate !== undefined),
      ...lintFailures(node, "when"),
    ]);
  const condition = (when: SourceValue | undefined): Node | undefined => {
    const eitherWay = readWhen(when, false);
    const isTwoWay =
      context.settings.pathCase === "ignore" && eitherWay && readsCasedText(eitherWay);
    const bothWays = isTwoWay && readWhen(when, true);
    if (bothWays)
      agreements.push(makeNode(Op.Equals, [eitherWay, bothWays], BOOL, { start: 0, end: 0 }));
    return eitherWay;
  };
  const steps = source?.filters?.map((step, i) =>
    readStep(item.at("filters", i), step, { ...context, condition }),
  );
  return steps && { steps, anonymous: source?.anonymous ?? false, requirement };
}

function requiring(chain: Chain | undefined, tests: readonly Node[]): Chain | undefined {
  if (!chain || tests.length === 0) return chain;
  const test = tests.length === 1 ? (tests[0] as Node) : allOf([...tests], { start: 0, end: 0 });
  const own = chain.requirement;
  return { ...chain, requirement: own ? madeFrom(own, allOf([test, own], own.span)) : test };
}

/** The result counts only if there is no error. */
export function readRule(item: SourceValue, context: FileContext): PlacedRule | undefined {
  const source = validate(item, ruleSchema, context.diagnostics);
  if (isMapping(item.value)) checkKeys(item, context.diagnostics);
  if (context.settings.shadow && source?.shadow === false)
    context.diagnostics.push(
      errorAt(
        item.at("shadow").place,
        "a rule cannot be enforced in a file with `shadow: true`",
        "move it to another file",
      ),
    );
  const view = viewOf(context.settings, source);
  const match = item.get("match");
  const ignoresCase = context.settings.pathCase === "ignore";
  const routes = match && readMatch(match, context.data, context.settings, context.diagnostics);
  if (match && !routes) return undefined;
  const own = { ...context, view, params: routes && parametersOf(routes) };
  const expr = readExpr(item, source, own);
  const condition = routes ? withMatch(routes, expr) : expr;
  const compile = compilerFor(item, own);
  const headers = readHeaders(item.get("headers"), compile);
  const responseHeaders = readHeaders(item.get("responseHeaders"), compile);
  const response =
    source?.response &&
    readReply(
      item.at("response"),
      source.response,
      HttpStatus.Forbidden,
      compile,
      context.diagnostics,
    );
  // A rule with filters guards an id in any case, but lets it in only if `expr` holds both ways.
  const isTwoWay = ignoresCase && item.get("filters") && expr && readsCasedText(expr);
  const bothWays = isTwoWay ? readExpr(item, source, own, true) : undefined;
  const tests = bothWays ? [bothWays] : [];
  const chain = requiring(readChain(item, source, own, tests), tests);
  context.expressions.lintPlainText(item.get("response"));
  if (!source || !condition || !(source.action || chain)) return undefined;
  const rule = {
    item,
    name: source.name,
    isShadow: context.settings.shadow || source.shadow,
    condition,
    routes,
    expr,
    action: source.action ? actionOf(source.action) : Action.Filters,
    denyOnError: source.onError ? source.onError === "deny" : source.action !== "allow",
    view,
    response,
    responses: context.responses,
    headers,
    responseHeaders: responseHeaders.length ? responseHeaders : undefined,
    chain,
  };
  return {
    ...rule,
    need: context.authenticate.length ? needOf(rule, context.authenticate) : undefined,
  };
}
