// What each of two policies does to one request, found by running the filter.
import isDeepEqual from "fast-deep-equal/es6/index.js";
import { Action } from "../../../assembly/format/bundle.js";
import { Outcome } from "../../../assembly/format/outcome.js";
import { isRemoved } from "../../model/identity.js";
import { filtersOf, type Policy, ruleName } from "../../model/policy.js";
import { Evaluator } from "../../simulator/evaluator.js";
import type { Request } from "../../simulator/request.js";
import type { Effects } from "./effects.js";

export const KINDS = ["allowed", "denied", "guarded", "changed"] as const;

export type Kind = (typeof KINDS)[number];
export type Pair<T> = readonly [before: T, after: T];

export function mapPair<T, U>(pair: Pair<T>, map: (one: T, side: 0 | 1) => U): Pair<U> {
  return [map(pair[0], 0), map(pair[1], 1)];
}

export interface Treatment {
  readonly action: "allow" | "deny" | "filters";
  /** Left out if no one rule decides the request. */
  readonly rule?: string;
  /** The request is refused because its readings lead to different rules with filters. */
  readonly isAmbiguous?: true;
  readonly status?: number;
  readonly filters?: readonly string[];
  /** For the upstream, or for the client of a denial. With filters, as they first see them. */
  readonly headers: Readonly<Record<string, string>>;
}

export interface Contrast {
  readonly kind: Kind;
  readonly treatments: Pair<Treatment>;
  /** Of the rules that decide. */
  readonly numbers: Pair<number | undefined>;
}

interface Replay {
  readonly action: Action;
  readonly number?: number;
  readonly effect: string;
  readonly treatment: Treatment;
}

export function kindOf(before: Action, after: Action): Kind {
  if (after === Action.Filters) return "guarded";
  return before === after ? "changed" : after === Action.Allow ? "allowed" : "denied";
}

export class Treatments {
  private readonly evaluators: Pair<Evaluator>;

  constructor(
    policies: Pair<Policy>,
    private readonly effects: Effects,
  ) {
    this.evaluators = mapPair(policies, (policy) => new Evaluator(policy, "celgate-tools.wasm"));
  }

  private replay(evaluator: Evaluator, request: Request): Replay {
    const { policy } = evaluator;
    const { decision, trace, rule: number, sent } = evaluator.evaluate(request);
    const rule = policy.rules[number ?? -1];
    const outcome = trace.decision?.outcome;
    const action =
      outcome === Outcome.Filters ? Action.Filters : decision.allowed ? Action.Allow : Action.Deny;
    const treatment: Treatment =
      action === Action.Filters
        ? {
            action: "filters",
            filters: filtersOf(rule ? [rule] : []).map(({ name }) => name),
            headers: Object.fromEntries(sent.headers.filter(([name]) => !isRemoved(policy, name))),
          }
        : {
            action: decision.allowed ? "allow" : "deny",
            status: decision.status,
            headers: decision.headers,
          };
    return {
      action,
      number,
      // What an allow does shows in the headers, and a refusal that no rule words in its status.
      effect: action === Action.Allow ? "" : this.effects.of(policy, rule, action),
      treatment: {
        ...treatment,
        rule: number === undefined ? undefined : ruleName(policy, number),
        ...(outcome === Outcome.AmbiguousRequest && { isAmbiguous: true }),
      },
    };
  }

  /** How the policies differ on this request. Undefined if they treat it alike. */
  contrast(request: Request): Contrast | undefined {
    const replays = mapPair(this.evaluators, (evaluator) => this.replay(evaluator, request));
    const [a, b] = mapPair(replays, ({ action, effect, treatment }) => [
      action,
      effect,
      treatment.status,
      treatment.headers,
    ]);
    if (isDeepEqual(a, b)) return undefined;
    const [before, after] = replays;
    const isSameRule = before.effect === after.effect && before.action === after.action;
    return {
      kind: isSameRule ? "changed" : kindOf(before.action, after.action),
      treatments: mapPair(replays, ({ treatment }) => treatment),
      numbers: mapPair(replays, ({ number }) => number),
    };
  }
}
