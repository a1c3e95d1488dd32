// Which rules need to know who the caller is, and from which filters.

import { AuthField } from "../../assembly/format/attributes.js";
import { Op } from "../../assembly/format/program.js";
import { allOf, type Node, searchFor, unaliased } from "../cel/node.js";
import { authFieldOf } from "./attributes.js";
import { type Filter, traitsOf } from "./filters/filter.js";
import { expressionsIn } from "./http.js";
import { type Chain, conditionsOf, filtersOf, type IdentityNeed, type Rule } from "./policy.js";

/** `auth.metadata` is what services have said, and no part of an identity. */
export const readsIdentity = searchFor(
  (node) => ![undefined, AuthField.Metadata].includes(authFieldOf(node)),
);

/** Those of a variable count too, so that naming a part changes nothing. */
function conjunctsWithoutIdentity(condition: Node, seen = new Set<Node>()): Node[] {
  const node = unaliased(condition);
  if (seen.has(node)) return [];
  seen.add(node);
  if (!readsIdentity(condition)) return [condition];
  return node.op === Op.And ? node.args.flatMap((arg) => conjunctsWithoutIdentity(arg, seen)) : [];
}

/** What a rule reads after its own filters means their identity, if they can give one. */
export function needOf(rule: Rule, filters: readonly Filter[]): IdentityNeed | undefined {
  const { condition, chain, headers, responseHeaders = [], response } = rule;
  const whens = conditionsOf(chain && { ...chain, requirement: undefined });
  const later = [
    ...(chain?.requirement ? [chain.requirement] : []),
    ...[...headers, ...responseHeaders].map(({ value }) => value),
    ...expressionsIn(response),
  ];
  const hasOwn = filtersOf([rule]).some((filter) => traitsOf(filter).authenticates);
  if (![condition, ...whens, ...(hasOwn ? [] : later)].some(readsIdentity)) return undefined;
  return { filters, gate: allOf(conjunctsWithoutIdentity(condition), condition.span) };
}

export function isSameList(a: readonly Filter[], b: readonly Filter[]): boolean {
  return a === b || (a.length === b.length && a.every((filter, i) => filter === b[i]));
}

/** The distinct lists of `authenticate` that these rules need, in the order of first need. */
export function authenticatorsOf(rules: readonly Rule[]): (readonly Filter[])[] {
  const lists: (readonly Filter[])[] = [];
  for (const { need } of rules)
    if (need && !lists.some((list) => isSameList(list, need.filters))) lists.push(need.filters);
  return lists;
}

export function chainOf(filters: readonly Filter[]): Chain {
  const branches = filters.map((filter) => ({ filter, scopes: [], contextExtensions: [] }));
  return { steps: [{ branches, onAllow: "continue", onDeny: "break" }], anonymous: false };
}
