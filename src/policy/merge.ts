// Puts the parts of a policy together, and checks what no one part can know.

import type { Action } from "../../assembly/format/bundle.js";
import { type Node, walk } from "../cel/node.js";
import { type Diagnostic, errorAt, warningAt } from "../source/diagnostic.js";
import { describePlace } from "../source/render.js";
import { headerOf } from "./attributes.js";
import { endpointRules } from "./endpoints.js";
import { isRemoved, removedOnArrival } from "./identity.js";
import type { Policy } from "./model.js";
import type { PlacedRule, PolicyPart } from "./part.js";

function defaultOf(parts: readonly PolicyPart[], diagnostics: Diagnostic[]): Action | undefined {
  const [first, ...others] = parts.flatMap((part) => part.default ?? []);
  for (const other of others) {
    if (!first || other.action === first.action) continue;
    diagnostics.push(
      errorAt(
        other.place,
        `this \`default\` disagrees with the one at ${describePlace(first.place)}`,
        "state it in one file only",
      ),
    );
  }
  return first?.action;
}

function checkNames(rules: readonly PlacedRule[], diagnostics: Diagnostic[]): void {
  const named = new Map<string | undefined, PlacedRule>();
  for (const rule of rules) {
    const earlier = rule.name && rule.item.get("expr") && named.get(rule.name);
    if (!earlier) named.set(rule.name, rule);
    else
      diagnostics.push(
        warningAt(
          rule.item.at("name").place,
          `the rule at ${describePlace(earlier.item.place)} has this name too`,
          "logs tell rules apart by name",
        ),
      );
  }
}

/** A later `when` may well read what an earlier filter has set. */
function checkRemovedHeaders(
  rules: readonly PlacedRule[],
  policy: Policy,
  diagnostics: Diagnostic[],
): void {
  const seen = new Set<Node>();
  for (const { condition, chain, item } of policy.identityHeaders.size ? rules : []) {
    const read = new Set<string | undefined>();
    for (const root of [condition, chain?.steps[0]?.when ?? []].flat())
      walk(root, (node) => read.add(headerOf(node)), seen);
    for (const name of read) {
      if (!name || !isRemoved(policy, name)) continue;
      diagnostics.push(
        warningAt(
          item.at("expr").place,
          `\`${name}\` is an identity header, so it is removed before this rule reads it`,
          "if a proxy that you trust sets it, list it in `trustedHeaders`",
        ),
      );
    }
  }
}

/** `fallback` is the default if no part states one. */
export function mergeParts(
  parts: readonly PolicyPart[],
  fallback: Action,
  diagnostics: Diagnostic[],
): Policy {
  const rules = parts.flatMap((part) => part.rules);
  const endpoints = endpointRules(rules, diagnostics);
  // The filter calls a rule without a name by its position, which the endpoints must not shift.
  const numbered = endpoints.length
    ? rules.map((rule, i) => ({ ...rule, name: rule.name ?? `#${i + 1}` }))
    : rules;
  const policy = {
    rules: [...endpoints, ...numbered],
    defaultAction: defaultOf(parts, diagnostics) ?? fallback,
    guardsAmbiguity: parts.some((part) => part.guardsAmbiguity),
    ...removedOnArrival(parts),
  };
  checkNames(rules, diagnostics);
  checkRemovedHeaders(rules, policy, diagnostics);
  return policy;
}
