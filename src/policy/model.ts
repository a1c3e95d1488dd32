// What every input compiles to, and what a bundle is made from.
import type { View } from "../../assembly/format/attributes.js";
import type { Action } from "../../assembly/format/bundle.js";
import type { Node } from "../cel/node.js";
import type { Filter } from "./filters/model.js";

export type Header = readonly [name: string, value: string];

export interface Response {
  readonly status: number;
  readonly body: string;
  readonly headers: readonly Header[];
}

export interface HeaderSetting {
  /** In lower case. */
  readonly name: string;
  readonly value: Node;
}

/** A filter with the arguments that one rule gives it. */
export interface FilterUse {
  readonly filter: Filter;
  readonly when?: Node;
  readonly scopes: readonly string[];
  readonly contextExtensions: readonly Header[];
  // For an OAuth2 filter only.
  readonly sameSite?: string;
  /** The JWT filter that checks the access token. */
  readonly delegate?: FilterUse;
  /** What a request that needs a login gets: the chain's verdict if there is one, else the status. */
  readonly insteadOfRedirect?: {
    readonly when?: Node;
    readonly status: number;
    readonly chain?: Chain;
  };
}

/** One filter, or an `anyOf` of several. */
export interface Step {
  readonly branches: readonly FilterUse[];
  readonly when?: Node;
  readonly onAllow: "continue" | "break";
  readonly onDeny: "continue" | "break";
}

export interface Chain {
  readonly steps: readonly Step[];
  /** It may pass although no filter allowed. */
  readonly anonymous: boolean;
  readonly requirement?: Node;
}

export interface Rule {
  readonly name?: string;
  /** It is a login's own, and nobody wrote it. */
  readonly isEndpoint?: boolean;
  readonly condition: Node;
  readonly action: Action;
  /** Whether a condition that fails denies the request, rather than not matching. */
  readonly denyOnError: boolean;
  readonly view: View;
  readonly response?: Response;
  readonly headers: readonly HeaderSetting[];
  /** For the action `Filters`. */
  readonly chain?: Chain;
}

export interface Policy {
  readonly rules: readonly Rule[];
  readonly defaultAction: Action;
  /** Off only if every file says `ambiguity: ignore`. */
  readonly guardsAmbiguity: boolean;
  /** Removed from every request on arrival. A `*` stands for any characters. */
  readonly identityHeaders: ReadonlySet<string>;
  /** Those that a `*` in `identityHeaders` does not cover. */
  readonly trustedHeaders: ReadonlySet<string>;
}

function filtersIn(chain: Chain | undefined): Filter[] {
  return (chain?.steps ?? [])
    .flatMap(({ branches }) => branches)
    .flatMap(({ filter, delegate, insteadOfRedirect }) => [
      filter,
      ...(delegate ? [delegate.filter] : []),
      ...filtersIn(insteadOfRedirect?.chain),
    ]);
}

export function writtenRules({ rules }: Policy): Rule[] {
  return rules.filter(({ isEndpoint }) => !isEndpoint);
}

/** The filters that these rules use, each once, in the order of first use. */
export function filtersOf(rules: readonly Rule[]): Filter[] {
  return [...new Set(rules.flatMap(({ chain }) => filtersIn(chain)))];
}
