// Which rules read a request's body, and what they look for in it.

import { DEFAULT_BODY_BYTES } from "../../assembly/format/limits.js";
import { isLoop, Kind, Op } from "../../assembly/format/program.js";
import type { Node } from "../cel/node.js";
import { type Binding, searchFor, unaliased, walk } from "../cel/node.js";
import { isKind } from "../cel/types.js";
import { isBodyAttribute } from "./attributes.js";
import { expressionsOf, type Policy, type Rule } from "./policy.js";

export const readsBody = searchFor(isBodyAttribute);

export function ruleReadsBody(rule: Rule): boolean {
  return expressionsOf(rule).some(readsBody);
}

/** The most of a body that the rules hold. Zero if they hold none. */
export function bodyLimitOf({ rules, mcp, maxBodyBytes }: Policy): number {
  return mcp || rules.some(ruleReadsBody) ? (maxBodyBytes ?? DEFAULT_BODY_BYTES) : 0;
}

const COMPARISONS: readonly (Op | undefined)[] = [Op.Equals, Op.NotEquals, Op.In];

function textsIn(written: Node): string[] {
  const { value } = unaliased(written);
  const members = value?.kind === Kind.Map ? value.entries.map(([key]) => key) : [];
  return [...(value?.kind === Kind.List ? value.elements : members), value].flatMap((one) =>
    one?.kind === Kind.String ? one.value : [],
  );
}

/**
 * The texts that rules compare with a body's keys as they run over those, as in `request.json.all(k, k != "role")`.
 * The filter refuses their other spellings, as it does for a key that is looked up.
 */
export function soughtKeysOf(rules: readonly Rule[]): string[] {
  const [fromBody, keys] = [new Set<Binding>(), new Set<Binding>()];
  const sought = new Set<string>();
  const visit = ({ op, args, bindings }: Node): void => {
    const [range] = args;
    if (op === undefined || op === Op.Local || !range) return;
    if (bindings.length && (readsBody(range) || range.free.some((one) => fromBody.has(one)))) {
      for (const binding of bindings) fromBody.add(binding);
      if (isLoop(op) && !isKind(range.type, Kind.List)) keys.add(bindings[0] as Binding);
    }
    const isKey = (node: Node): boolean =>
      node.op === Op.Local && keys.has(node.free[0] as Binding);
    if (COMPARISONS.includes(op) && args.some(isKey))
      for (const text of args.flatMap(textsIn)) sought.add(text);
  };
  const seen = new Set<Node>();
  for (const root of rules.filter(ruleReadsBody).flatMap(expressionsOf)) walk(root, visit, seen);
  return [...sought].sort();
}
