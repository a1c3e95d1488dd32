// What each of two policies does to one request, found by running the filter.

import isDeepEqual from "fast-deep-equal/es6/index.js";
import { Action } from "../../../assembly/format/bundle.js";
import { Outcome } from "../../../assembly/format/outcome.js";
import { isRemoved } from "../../model/identity.js";
import { filtersOf, type Policy, type Rule, ruleName } from "../../model/policy.js";
import { Evaluator } from "../../simulator/evaluator.js";
import type { Request } from "../../simulator/request.js";
import type { StandIns } from "../../simulator/stand-ins/stand-in.js";
import { type Logic, logicOfOne } from "./condition.js";
import type { Effects } from "./effects.js";
import { evaluateWithDenials } from "./replay.js";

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
  /** With filters: whether the request gets in. Left out where it is the same in both policies. */
  readonly getsIn?: boolean;
  /** The filters of the `authenticate` that it meets. */
  readonly authenticate?: readonly string[];
  readonly status?: number;
  readonly responseHeaders?: Readonly<Record<string, string>>;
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
  readonly getsIn: boolean;
  readonly body?: string;
  /** What the rules that needed the identity have had done. */
  readonly authentication: readonly string[];
  readonly treatment: Treatment;
}

/** What matters to the kind of a change, of one request or of all. */
export interface Side<T> {
  does(action: Action): T;
  readonly getsIn: T;
  readonly needsIdentity: T;
}

/** For each kind but `changed`, that a difference is of it. The earlier kind counts. */
export function kindsOf<T>(
  [before, after]: Pair<Side<T>>,
  { all, any, not }: Pick<Logic<T>, "all" | "any" | "not">,
): Record<Exclude<Kind, "changed">, T> {
  const [wasFiltered, isFiltered] = [before.does(Action.Filters), after.does(Action.Filters)];
  const lets = any([after.does(Action.Allow), all([wasFiltered, after.getsIn])]);
  // A chain that `authenticate` has replaced may have kept this request out too.
  const stops = any([before.getsIn, not(after.needsIdentity)]);
  return {
    allowed: all([not(before.does(Action.Allow)), not(before.getsIn), lets]),
    denied: any([
      all([after.does(Action.Deny), any([before.does(Action.Allow), all([wasFiltered, stops])])]),
      all([wasFiltered, isFiltered, before.getsIn, not(after.getsIn)]),
    ]),
    guarded: any([wasFiltered, isFiltered]),
  };
}

function kindOf(replays: Pair<Replay>): Kind {
  const sides = mapPair(replays, ({ action, getsIn, authentication }) => ({
    does: (wanted: Action) => action === wanted,
    getsIn,
    needsIdentity: authentication.length > 0,
  }));
  const { allowed, denied, guarded } = kindsOf(
    sides,
    logicOfOne(() => undefined),
  );
  const [before, after] = replays;
  if (allowed || denied) return allowed ? "allowed" : "denied";
  const isSameChain = before.effect === after.effect && before.action === after.action;
  const isSameList = isDeepEqual(before.authentication, after.authentication);
  return (guarded && !isSameChain) || !isSameList ? "guarded" : "changed";
}

export class Treatments {
  private readonly evaluators: Pair<Evaluator>;

  constructor(
    policies: Pair<Policy>,
    private readonly effects: Effects,
  ) {
    this.evaluators = mapPair(policies, (policy) => new Evaluator(policy, "celgate-tools.wasm"));
  }

  private replay(evaluator: Evaluator, request: Request, standIns: StandIns): Replay {
    const { policy } = evaluator;
    const {
      decision,
      trace,
      rule: number,
      sent,
    } = evaluateWithDenials(evaluator, request, standIns);
    const rule = policy.rules[number ?? -1];
    const needing = trace.needing.map((one) => policy.rules[one] as Rule);
    const outcome = trace.isUndecided ? Outcome.Deny : trace.decision?.outcome;
    const action =
      outcome === Outcome.Filters ? Action.Filters : decision.allowed ? Action.Allow : Action.Deny;
    const treatment: Treatment =
      action === Action.Filters
        ? {
            action: "filters",
            filters: filtersOf(rule ? [{ ...rule, need: undefined }] : []).map(({ name }) => name),
            headers: Object.fromEntries(sent.headers.filter(([name]) => !isRemoved(policy, name))),
          }
        : {
            action: decision.allowed ? "allow" : "deny",
            status: decision.status,
            headers: decision.headers,
            responseHeaders: decision.responseHeaders,
          };
    // What an allow does shows in the headers, and a refusal that no rule words in its status.
    const isWorded =
      action !== Action.Allow && !trace.isUndecided && decision.reason !== "unauthenticated";
    return {
      action,
      number,
      effect: isWorded ? this.effects.of(policy, { rule, action }) : "",
      getsIn: decision.allowed,
      body: action === Action.Deny ? decision.body : undefined,
      authentication: needing.map((one) => this.effects.ofAuthentication(policy, one)),
      treatment: {
        ...treatment,
        rule: number === undefined ? undefined : ruleName(policy, number),
        ...(outcome === Outcome.AmbiguousRequest && { isAmbiguous: true }),
        ...(needing.length > 0 && {
          authenticate: needing.flatMap(({ need }) => need?.filters.map(({ name }) => name) ?? []),
        }),
      },
    };
  }

  /** How the policies differ on this request. Undefined if they treat it alike. */
  contrast(request: Request, standIns: StandIns): Contrast | undefined {
    const replays = mapPair(this.evaluators, (evaluator) =>
      this.replay(evaluator, request, standIns),
    );
    const [a, b] = mapPair(replays, ({ number: _, treatment, ...rest }) => {
      const { status, headers, responseHeaders } = treatment;
      return { ...rest, status, headers, responseHeaders };
    });
    if (isDeepEqual(a, b)) return undefined;
    const shows = (replay: Replay): boolean =>
      a.getsIn !== b.getsIn && replay.action === Action.Filters && a.action === b.action;
    return {
      kind: kindOf(replays),
      treatments: mapPair(replays, (one) => ({
        ...one.treatment,
        ...(shows(one) && { getsIn: one.getsIn }),
      })),
      numbers: mapPair(replays, ({ number }) => number),
    };
  }
}
