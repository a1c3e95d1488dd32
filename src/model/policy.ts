// What every input compiles to, and what a bundle is made from.

import { View } from "../../assembly/format/attributes.js";
import type { Action } from "../../assembly/format/bundle.js";
import { constantNode, type Node } from "../cel/node.js";
import { boolValue, type Value } from "../cel/value.js";
import type { SourceValue } from "../source/value.js";
import type { Data } from "./data.js";
import type { Filter } from "./filters/filter.js";
import { traitsOf } from "./filters/filter.js";
import type { FilterTraits } from "./filters/traits.js";
import { expressionsIn, type Header, type HeaderSetting, type Reply } from "./http.js";
import type { Route } from "./match.js";
import type { McpServer } from "./mcp.js";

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
  /** The chain may pass although no filter allowed. */
  readonly anonymous: boolean;
  readonly requirement?: Node;
}

export interface Responses {
  /** In place of a credential filter's 401. */
  readonly unauthenticated?: Reply;
  /** For a rule with no response of its own. */
  readonly denied?: Reply;
}

export interface IdentityNeed {
  /** The filters of its file's `authenticate`. */
  readonly filters: readonly Filter[];
  /** The part of the rule's condition that does not read `auth`. Where it rules the rule out, nobody is authenticated. */
  readonly gate: Node;
}

export interface Rule {
  readonly name?: string;
  /** The rule serves a login's own paths or an MCP server's metadata, and nobody wrote it. */
  readonly isEndpoint?: boolean;
  /** The rule as it was written. */
  readonly item?: SourceValue;
  /** Its `match` and its `expr` together. */
  readonly condition: Node;
  /** The patterns of its `match`. */
  readonly routes?: readonly Route[];
  /** Its `expr` alone, if it was written as CEL. */
  readonly expr?: Node;
  readonly action: Action;
  /** Whether a condition that fails denies the request, rather than not matching. */
  readonly denyOnError: boolean;
  readonly view: View;
  readonly response?: Reply;
  /** Those of its file. */
  readonly responses?: Responses;
  readonly headers: readonly HeaderSetting[];
  readonly responseHeaders?: readonly HeaderSetting[];
  /** For a rule that reads the identity from `authenticate`. */
  readonly need?: IdentityNeed;
  /** For the action `Filters`. */
  readonly chain?: Chain;
}

/** A rule that only counts what it would do, and so has no chain, headers or response. */
export interface ShadowRule extends Rule {
  /** How many enforcing rules come before it. */
  readonly place: number;
}

/** What is taken from every request on arrival. */
export interface Removals {
  /** Removed in every spelling. A `*` stands for any characters. */
  readonly identityHeaders: ReadonlySet<string>;
  /** Those that a `*` in `identityHeaders` does not cover. */
  readonly trustedHeaders: ReadonlySet<string>;
  /** Those that may arrive, but only as they are spelt here. */
  readonly guardedHeaders: ReadonlySet<string>;
}

export interface Policy extends Removals {
  /** Those that are enforced. */
  readonly rules: readonly Rule[];
  readonly shadows: readonly ShadowRule[];
  /** What a shadow file would do if no rule matched. */
  readonly shadowDefault?: Action;
  readonly defaultAction: Action;
  readonly defaultResponse?: Reply;
  /** Off only if every file says `ambiguity: ignore`. */
  readonly guardsAmbiguity: boolean;
  /** The data of all files, for an expression on the command line. Of two entries with one name, the first. */
  readonly data: Data;
  /** Likewise: those of the first file that has any. */
  readonly trustedProxies?: Value;
  readonly hasVerifiedPeers: boolean;
  /** Left out if no file says. */
  readonly maxBodyBytes?: number;
  readonly mcp?: McpServer;
  /** Some file says `methodInBody: ignore`, and none says `check`. */
  readonly ignoresMethodInBody: boolean;
  /** Those of `identityHeaders` that the policy never sets, and removes because they replace the path or the host. */
  readonly overrideHeaders: ReadonlySet<string>;
  /** The headers on which, by the policy's word, no route of Envoy's depends. */
  readonly unroutedHeaders: ReadonlySet<string>;
}

/** Every `when` and `require` of a chain, those of nested chains too. */
export function conditionsOf(chain: Chain | undefined): Node[] {
  const ofUse = ({ when, insteadOfRedirect: instead }: FilterUse): (Node | undefined)[] => [
    when,
    instead?.when,
    ...conditionsOf(instead?.chain),
  ];
  const ofSteps = (chain?.steps ?? []).flatMap(({ when, branches }) => [
    when,
    ...branches.flatMap(ofUse),
  ]);
  return [...ofSteps, chain?.requirement].filter((node) => node !== undefined);
}

export function expressionsOf(rule: Rule): Node[] {
  const { condition, chain, headers, responseHeaders = [], response, responses } = rule;
  return [
    condition,
    ...conditionsOf(chain),
    ...[...headers, ...responseHeaders].map(({ value }) => value),
    ...[response ?? responses?.denied, responses?.unauthenticated].flatMap(expressionsIn),
  ];
}

/** The chain with another filter in the place of each. */
export function replaceFilters(chain: Chain, replace: (filter: Filter) => Filter): Chain {
  const replaceUse = ({
    filter,
    delegate,
    insteadOfRedirect: instead,
    ...rest
  }: FilterUse): FilterUse => ({
    ...rest,
    filter: replace(filter),
    delegate: delegate && replaceUse(delegate),
    insteadOfRedirect: instead && {
      ...instead,
      chain: instead.chain && replaceFilters(instead.chain, replace),
    },
  });
  return {
    ...chain,
    steps: chain.steps.map((step) => ({ ...step, branches: step.branches.map(replaceUse) })),
  };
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

export function writtenRules({ rules, shadows }: Policy): Rule[] {
  return [...rules.filter(({ isEndpoint }) => !isEndpoint), ...shadows];
}

/** A rule's name in logs and metrics. One past the last rule is the default. */
export function ruleName({ rules }: Policy, number: number): string {
  return number === rules.length ? "default" : (rules[number]?.name ?? `#${number + 1}`);
}

/** The filters that these rules use, each once, in the order of first use. */
export function filtersOf(rules: readonly Rule[]): Filter[] {
  return [
    ...new Set(rules.flatMap(({ chain, need }) => [...(need?.filters ?? []), ...filtersIn(chain)])),
  ];
}

export function traitsIn(rules: readonly Rule[]): FilterTraits[] {
  return filtersOf(rules).map(traitsOf);
}

/** A default, as the rule that comes last. */
export function defaultRule(action: Action, denied?: Reply): Rule {
  return {
    name: "default",
    condition: constantNode(boolValue(true), { start: 0, end: 0 }),
    action,
    denyOnError: true,
    view: View.Every,
    headers: [],
    responses: { denied },
  };
}
