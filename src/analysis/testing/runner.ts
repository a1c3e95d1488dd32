import isDeepEqual from "fast-deep-equal/es6/index.js";
import { type Policy, ruleName } from "../../model/policy.js";
import { type Evaluation, Evaluator } from "../../simulator/evaluator.js";
import { faultOf } from "../../simulator/stand-ins/stand-ins.js";
import { type Diagnostic, errorAt } from "../../source/diagnostic.js";
import { describePlace } from "../../source/render.js";
import { Explainer } from "../explain/explain.js";
import { explanationLines } from "../explain/text.js";
import type { Case } from "./file.js";

/** Explaining takes a while with many rules, and nobody reads a thousand explanations. */
const MAX_EXPLAINED = 20;

export interface Mismatch {
  readonly of: string;
  /** Null stands for none. */
  readonly expected: string | number | null;
  readonly actual: string | number | null;
}

export interface Result {
  readonly name: string;
  readonly place: string;
  /** Empty if it passed. */
  readonly mismatches: readonly Mismatch[];
  readonly explanation: readonly string[];
}

function headerChecks(
  kind: string,
  expected: Readonly<Record<string, string | null>> = {},
  actual: Readonly<Record<string, string>> = {},
): Mismatch[] {
  const given = new Map(Object.entries(actual));
  return Object.entries(expected).map(([name, value]) => ({
    of: `${kind} ${name}`,
    expected: value,
    actual: given.get(name.toLowerCase()) ?? null,
  }));
}

function holdsJson(text: string, value: unknown): boolean {
  try {
    return isDeepEqual(JSON.parse(text), value);
  } catch {
    return false;
  }
}

function bodyChecks(expected: unknown, actual = ""): Mismatch[] {
  if (typeof expected === "string") return [{ of: "body", expected, actual }];
  if (expected === undefined || holdsJson(actual, expected)) return [];
  return [{ of: "body", expected: JSON.stringify(expected), actual }];
}

function mismatchesOf({ expect }: Case, { decision, listed }: Evaluation): Mismatch[] {
  const { headers, responseHeaders, body, tools = {}, ...rest } = expect;
  const actual = {
    ...decision,
    decision: decision.allowed ? "allow" : "deny",
    status: decision.status ?? 200,
  };
  const all = [
    ...Object.entries(rest).map(([of, expected]) => ({
      of,
      expected,
      actual: actual[of as keyof typeof rest] ?? null,
    })),
    ...headerChecks("header", headers, decision.headers),
    ...headerChecks("response header", responseHeaders, decision.responseHeaders),
    ...bodyChecks(body, decision.body),
    ...Object.entries(tools).map(([name, isListed]) => ({
      of: `tool ${name}`,
      expected: isListed ? "listed" : "hidden",
      actual: listed?.includes(name) ? "listed" : "hidden",
    })),
  ];
  return all.filter((one) => one.expected !== one.actual);
}

/** Runs cases against one policy, and keeps track of the rules that they reach. */
export class Runner {
  private readonly evaluator: Evaluator;
  private readonly reached = new Set<number | undefined>();
  private explainer?: Explainer;
  private explained = 0;

  constructor(private readonly policy: Policy) {
    this.evaluator = new Evaluator(policy);
  }

  /** The rules that have decided no case. */
  get unreached(): { rule: string; place: string }[] {
    return this.policy.rules.flatMap(({ item }, i) =>
      item && !this.reached.has(i)
        ? { rule: ruleName(this.policy, i), place: describePlace(item.place) }
        : [],
    );
  }

  check({ filters, item }: Case): Diagnostic[] {
    return Object.entries(filters).flatMap(([name, standIn]) => {
      const fault = faultOf(this.evaluator.filters, name, standIn);
      return fault ? errorAt(item.at("filters").placeOfKey(name), fault.message, fault.advice) : [];
    });
  }

  run(one: Case): Result {
    const tools = one.expect.tools && Object.keys(one.expect.tools);
    const evaluation = this.evaluator.evaluate(one.request, one.filters, tools);
    const { rule, lacking } = evaluation;
    this.reached.add(rule);
    // A case must not pass only because a service was taken to be down.
    const missing = lacking.map((name) => ({
      of: `filters.${name}`,
      expected: "a stand-in, as the filter calls out",
      actual: null,
    }));
    const mismatches = [...missing, ...mismatchesOf(one, evaluation)];
    let explanation: string[] = [];
    if (mismatches.length && this.explained++ < MAX_EXPLAINED) {
      this.explainer ??= new Explainer(this.policy);
      explanation = explanationLines(this.explainer.explain(one.request, one.filters));
    }
    return { name: one.name, place: describePlace(one.item.place), mismatches, explanation };
  }
}
