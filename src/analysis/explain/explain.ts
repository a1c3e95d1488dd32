// Why a request was decided as it was. The decision is the filter's own; the details come from
// running parts of its rules on the same VM.

import { Outcome, reasonOf } from "../../../assembly/format/outcome.js";
import { Kind, Op } from "../../../assembly/format/program.js";
import { PathReading, RepeatReading } from "../../../assembly/format/readings.js";
import { sourceText } from "../../cel/compile.js";
import { type Node, textOf, walk } from "../../cel/node.js";
import { headerNode } from "../../model/attributes.js";
import { isRemoved } from "../../model/identity.js";
import { parameterIn } from "../../model/match.js";
import { expressionsOf, type Policy, type Rule, ruleName } from "../../model/policy.js";
import { type Decision, type Evaluation, Evaluator } from "../../simulator/evaluator.js";
import { type Request, type SimulatedRequest, textOfBytes } from "../../simulator/request.js";
import { type Reading, Simulator } from "../../simulator/simulator.js";
import type { StandIns } from "../../simulator/stand-ins/stand-in.js";
import { describePlace } from "../../source/render.js";
import { dataUsedBy } from "./data.js";
import { type Identity, identityIn, withAuth } from "./identity.js";
import { culpritOf, type Evaluate, isTrue, type Part, shortened } from "./parts.js";
import { type TokenReport, tokensIn } from "./tokens.js";

const MAX_EARLIER = 8;
const PATH = headerNode(":path", { start: 0, end: 0 });
const METHOD = headerNode(":method", { start: 0, end: 0 });

const PATH_READINGS = {
  [PathReading.AsSent]: "as sent",
  [PathReading.Canonical]: "canonical",
  [PathReading.SlashesDecoded]: "with %2F as a slash",
};
const REPEAT_READINGS = {
  [RepeatReading.Joined]: "",
  [RepeatReading.First]: ", first repeats",
  [RepeatReading.Last]: ", last repeats",
};

export interface Explanation extends Decision {
  /** Where the deciding rule stands. */
  readonly place?: string;
  readonly condition?: string;
  /** The pattern of its `match` that the request fits, and that pattern's parameters. */
  readonly match?: { readonly pattern: string; readonly params: Readonly<Record<string, string>> };
  /** Left out if nothing asked who the caller is, or if the credential was refused. */
  readonly identity?: Identity;
  /** The real tokens that a `jwt` filter has checked. */
  readonly tokens?: readonly TokenReport[];
  /** What the deciding rule and the nearest earlier ones found in `data`, a line for each entry. */
  readonly data?: readonly string[];
  /** Identity headers that the client sent. */
  readonly removed: readonly string[];
  /** What the upstream gets that the client did not send. */
  readonly set: Readonly<Record<string, string>>;
  readonly readings: readonly {
    name: string;
    path: string;
    outcome: string;
    rule?: string;
    decides: boolean;
  }[];
  /** In the deciding reading. */
  readonly earlier: readonly (Part & { readonly rule: string })[];
  readonly earlierCount: number;
  readonly shadows: readonly string[];
  readonly filters: readonly { name: string; outcome: string }[];
  /** The part of the deciding rule that refused the request. */
  readonly refusal?: Part & { readonly of: string };
}

function commonStart(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at;
}

/** A rule that failed comes first, then one that lacked the least, then one whose literal is most like the path. */
function nearness({ condition }: Rule, evaluate: Evaluate, path: string): number {
  const values = (condition.op === Op.And ? condition.args : [condition]).map(evaluate);
  const unmet = values.filter((value) => !isTrue(value));
  let alike = 0;
  walk(condition, (node) => {
    alike = Math.max(alike, commonStart(textOf(node) ?? "", path));
  });
  return (
    Number(unmet.every(({ kind }) => kind === Kind.Error)) -
    unmet.length +
    alike / (path.length + 1)
  );
}

function matchOf({ routes }: Rule, evaluate: Evaluate): Explanation["match"] {
  const { pattern } = routes?.find(({ test }) => isTrue(evaluate(test))) ?? {};
  if (!pattern) return undefined;
  const params = [...pattern.parameters.keys()].map((name) => {
    const value = evaluate(parameterIn(pattern, name));
    return [name, value.kind === Kind.String ? value.value : ""];
  });
  return { pattern: pattern.text, params: Object.fromEntries(params) };
}

function isUnmatched(rule: Rule, evaluate: Evaluate): boolean {
  return rule.routes !== undefined && !matchOf(rule, evaluate);
}

/** Why an earlier rule did not decide. */
function failureOf(rule: Rule, evaluate: Evaluate): Part {
  if (!isUnmatched(rule, evaluate)) return culpritOf(rule.expr ?? rule.condition, evaluate);
  const patterns = (rule.routes ?? []).map(({ pattern }) => pattern.text);
  return { text: shortened(`match ${patterns.join(" or ")}`), values: {} };
}

function dataFor(rule: Rule, roots: readonly Node[], evaluate: Evaluate): string[] {
  return isUnmatched(rule, evaluate) ? [] : dataUsedBy(roots, evaluate);
}

function filtersRun(
  { trace, lacking }: Evaluation,
  rule: Rule | undefined,
): Explanation["filters"] {
  const ran = trace.filters.map(({ name, outcome, forgiven }) => {
    const result = forgiven
      ? "failed, and `failureModeAllow` let the request go on"
      : reasonOf(outcome).replace("filter_", "").replace("error", "failed");
    return {
      name,
      outcome: lacking.includes(name)
        ? `${result} (it has no stand-in, so its service counts as down)`
        : result,
    };
  });
  const all =
    trace.decision?.outcome === Outcome.Filters && !trace.isUndecided
      ? (rule?.chain?.steps ?? []).flatMap(({ branches }) => branches)
      : [];
  const idle = all.filter(({ filter }) => !ran.some(({ name }) => name === filter.name));
  // Those of `authenticate` are in no chain, and come first.
  const place = ({ name }: { name: string }): number => {
    const at = all.findIndex(({ filter }) => filter.name === name);
    return trace.needing.length ? at : at >>> 0;
  };
  return [
    ...ran,
    ...idle.map(({ filter }) => ({ name: filter.name, outcome: "did not run" })),
  ].sort((a, b) => place(a) - place(b));
}

export class Explainer {
  private readonly evaluator: Evaluator;
  private readonly vm = new Simulator("celgate-tools.wasm");

  /** `sibling` is an evaluator of the same policy. The bundles that it has compiled are reused. */
  constructor(
    private readonly policy: Policy,
    sibling?: Evaluator,
  ) {
    this.evaluator = new Evaluator(policy, "celgate-tools.wasm", sibling);
  }

  explain(request: Request, standIns: StandIns, showsAll = false): Explanation {
    const { policy } = this;
    const evaluation = this.evaluator.evaluate(request, standIns);
    const { decision, sent, trace, rule: number } = evaluation;
    const rule = policy.rules[number ?? -1];
    const seen = { ...sent, headers: sent.headers.filter(([name]) => !isRemoved(policy, name)) };
    const deciding = trace.readings.find(
      (one) => one.rule === number && one.outcome === trace.decision?.outcome,
    );
    const evaluatorFor =
      ({ view }: Rule): Evaluate =>
      (node) =>
        this.vm.evaluate(
          withAuth(node, trace.auth),
          seen,
          view,
          deciding?.reading,
          trace.hasReadBody,
        );
    const earlier = policy.rules
      .slice(0, number ?? 0)
      .flatMap((one, i) => (one.isEndpoint ? [] : { one, i, rank: 0 }));
    if (!showsAll && earlier.length > MAX_EARLIER) {
      const path = this.pathIn(seen, deciding?.reading);
      for (const entry of earlier) entry.rank = nearness(entry.one, evaluatorFor(entry.one), path);
    }
    const nearest = earlier
      .toSorted((a, b) => b.rank - a.rank)
      .slice(0, showsAll ? undefined : MAX_EARLIER);
    const data = [
      ...new Set([
        ...nearest.flatMap(({ one }) => dataFor(one, [one.condition], evaluatorFor(one))),
        ...(rule && !trace.isUndecided
          ? dataFor(rule, expressionsOf(rule), evaluatorFor(rule))
          : []),
      ]),
    ];
    const tokens = tokensIn(evaluation, this.evaluator.filters, standIns);
    const before = new Map(seen.headers.map(([name, value]) => [name, textOfBytes(value)]));
    return {
      ...decision,
      place: rule?.item && describePlace(rule.item.place),
      condition: rule && shortened(sourceText(rule.condition) ?? ""),
      match: rule && matchOf(rule, evaluatorFor(rule)),
      identity: identityIn(trace),
      tokens: tokens.length ? tokens : undefined,
      data: data.length ? data : undefined,
      removed: [...new Set(sent.headers.map(([name]) => name).filter((name) => !before.has(name)))],
      set: Object.fromEntries(
        Object.entries(decision.allowed ? decision.headers : {}).filter(
          ([name, value]) => !value.endsWith(before.get(name) ?? "\n"),
        ),
      ),
      readings: trace.readings.map((one) => ({
        name: this.nameOf(seen, one.reading),
        path: this.pathIn(seen, one.reading),
        outcome: reasonOf(one.outcome),
        rule: one.rule === undefined ? undefined : ruleName(policy, one.rule),
        decides: one === deciding,
      })),
      earlier: nearest
        .sort((a, b) => a.i - b.i)
        .map(({ one, i }) => ({
          rule: ruleName(policy, i),
          ...failureOf(one, evaluatorFor(one)),
        })),
      earlierCount: earlier.length,
      shadows: policy.shadows
        .filter((one) => one.place <= (number ?? -1) && isTrue(evaluatorFor(one)(one.condition)))
        .map(({ name = "" }) => name),
      filters: filtersRun(evaluation, rule),
      refusal: rule && !decision.allowed ? this.refusalOf(rule, evaluation, seen) : undefined,
    };
  }

  private nameOf(request: SimulatedRequest, reading: Reading): string {
    const [path, repeats, other, message] = reading;
    const method = other ? this.vm.evaluate(METHOD, request, undefined, reading) : undefined;
    const place = message === undefined ? "" : `message ${message + 1}, `;
    const name = place + PATH_READINGS[path] + REPEAT_READINGS[repeats];
    return method?.kind === Kind.String ? `${name}, run as ${shortened(method.value)}` : name;
  }

  private pathIn(request: SimulatedRequest, reading?: Reading): string {
    const path = this.vm.evaluate(PATH, request, undefined, reading);
    return path.kind === Kind.String ? path.value.replace(/\?.*/s, "") : "";
  }

  /** The first of the rule's own expressions that, in some reading, gives what the request was refused for. */
  private refusalOf(
    { condition, chain, headers, responseHeaders = [], view }: Rule,
    { decision, trace }: Evaluation,
    request: SimulatedRequest,
  ): Explanation["refusal"] {
    const whens = (chain?.steps ?? []).flatMap((step) =>
      [step, ...step.branches].map(({ when }) => ["`when`", when] as const),
    );
    const values = [...headers, ...responseHeaders].map(
      ({ name, value }) => [`the header ${name}`, value] as const,
    );
    const suspects: Record<string, readonly (readonly [string, Node | undefined])[]> = {
      rule_error: [["the condition", condition], ...whens, ["`require`", chain?.requirement]],
      requirement_unmet: [["`require`", chain?.requirement]],
      header_error: values,
    };
    for (const [of, root] of suspects[decision.reason] ?? [])
      for (const { reading } of root ? trace.readings : []) {
        const evaluate: Evaluate = (node) =>
          this.vm.evaluate(withAuth(node, trace.auth), request, view, reading, trace.hasReadBody);
        const value = evaluate(root as Node);
        if (decision.reason === "requirement_unmet" ? !isTrue(value) : value.kind === Kind.Error)
          return { of, ...culpritOf(root as Node, evaluate) };
      }
    return undefined;
  }
}
