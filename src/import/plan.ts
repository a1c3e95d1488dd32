// What the readers of Istio's and Envoy's configuration find, before it is written as a policy.

import type { Place } from "../source/diagnostic.js";
import { all, any, type Condition, hasTest, not } from "./condition.js";

export type Action = "allow" | "deny";

export interface Origin {
  /** What the rule or the filter is to be called. */
  readonly name: string;
  /** Where it comes from, for a comment. */
  readonly origin: string;
  readonly place?: Place;
}

export interface Entry extends Origin {
  readonly condition: Condition;
  readonly action: Action;
  /** A failure of the condition is no match. */
  readonly skipsOnError?: boolean;
}

/** One RBAC filter. The first entry that matches decides, and a request must pass every stage. */
export interface Stage extends Origin {
  readonly entries: readonly Entry[];
  readonly otherwise: Action;
}

export interface TokenPlace {
  readonly kind: "header" | "query" | "cookie";
  readonly name: string;
  readonly prefix?: string;
}

/** A JWT provider. Each of its places becomes a filter. */
export interface Provider extends Origin {
  /** In the order in which Envoy prefers their tokens. Empty if Envoy is to go on verifying them. */
  readonly places: readonly TokenPlace[];
  readonly forwardsToken: boolean;
  /** Those that it fills from the token. */
  readonly headers: readonly string[];
  /** The claims in which a text counts as a list of its words. */
  readonly splitClaims: readonly string[];
  /** Further keys of the filter. */
  readonly settings: Readonly<Record<string, unknown>>;
}

/** One of these providers must accept a token, unless `excuses` lets the request go on without. */
export interface Demand {
  readonly providers: readonly Provider[];
  readonly excuses?: "missing" | "failed";
  /** Every token must be valid, even beside one that is. */
  readonly checksAll?: boolean;
}

export interface TokenRule extends Origin {
  readonly condition: Condition;
  /** All must be met. */
  readonly demands: readonly Demand[];
}

export interface Tokens {
  /** The first that matches counts. */
  readonly rules: readonly TokenRule[];
  readonly skipsPreflight: boolean;
  /** Headers that no client may send, though the providers of `rules` might not fill them. */
  readonly filledHeaders?: readonly string[];
}

/** A service that is asked before anything else, where one of the conditions holds. */
export interface Service extends Origin {
  readonly settings: Readonly<Record<string, unknown>>;
  readonly upstreamHeaders: readonly string[];
  readonly cases: readonly (Origin & { readonly condition: Condition })[];
}

export interface Plan {
  /** What has been imported, for the file's first comment. */
  readonly title: string;
  readonly stages: readonly Stage[];
  readonly shadows: readonly Stage[];
  readonly tokens?: Tokens;
  readonly service?: Service;
  /** Of the headers that celgate may edit, those on which no route is known to match. */
  readonly unroutedHeaders?: readonly string[];
  /** Denials that come before the service is asked. */
  readonly guards: readonly Entry[];
}

export function entryOf(origin: Origin, condition: Condition, action: Action): Entry {
  const skipsOnError = hasTest(condition, (test) => test.is === "cel" && test.mayFail === true);
  return { ...origin, condition, action, skipsOnError };
}

/** Denies, where the condition holds, what the stage's entries leave undecided. */
export function noMatchOf({ name, origin }: Stage, condition: Condition): Entry {
  return {
    name: `${name}-no-match`,
    origin: `${origin}: what none of its rules allows`,
    condition,
    action: "deny",
  };
}

/** The same stage as denials alone, so that a request which passes it can go on to another. */
export function denialsOf(stage: Stage): Entry[] {
  const allows: Condition[] = [];
  const denials = stage.entries.flatMap((entry) => {
    if (entry.action === "deny")
      return { ...entry, condition: all([entry.condition, not(any(allows))]) };
    allows.push(entry.condition);
    return [];
  });
  const rest = { ...noMatchOf(stage, not(any(allows))), place: stage.place };
  return stage.otherwise === "deny" ? [...denials, rest] : denials;
}

/** That a request passes the stage. */
export function passes(stage: Stage): Condition {
  return all(denialsOf(stage).map(({ condition }) => not(condition)));
}

/** One stage that passes what all of them pass. */
export function merged(stages: readonly Stage[]): Stage {
  const last = stages.findLast(({ otherwise }) => otherwise === "deny") ?? stages.at(-1);
  const denials = stages.filter((stage) => stage !== last).flatMap(denialsOf);
  return {
    name: "",
    origin: "",
    otherwise: "allow",
    ...last,
    entries: [...denials, ...(last?.entries ?? [])],
  };
}
