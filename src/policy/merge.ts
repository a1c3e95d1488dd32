// Puts the parts of a policy together, and checks what no one part can know.
import { Action } from "../../assembly/format/bundle.js";
import { type Node, walk } from "../cel/node.js";
import { type Diagnostic, errorAt, warningAt } from "../source/diagnostic.js";
import { describePlace } from "../source/render.js";
import { headerOf } from "./attributes.js";
import type { PlacedRule, PolicyPart } from "./file.js";
import type { Policy } from "./model.js";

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
    const earlier = rule.name && named.get(rule.name);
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

function checkRemovedHeaders(
  rules: readonly PlacedRule[],
  removed: ReadonlySet<string>,
  diagnostics: Diagnostic[],
): void {
  const seen = new Set<Node>();
  for (const { condition, item } of removed.size ? rules : []) {
    const read = new Set<string>();
    walk(condition, (node) => read.add(headerOf(node) ?? ""), seen);
    for (const name of read) {
      if (!removed.has(name)) continue;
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

export function mergeParts(parts: readonly PolicyPart[], diagnostics: Diagnostic[]): Policy {
  const rules = parts.flatMap((part) => part.rules);
  const identityHeaders = new Set(parts.flatMap((part) => part.identityHeaders));
  checkNames(rules, diagnostics);
  checkRemovedHeaders(rules, identityHeaders, diagnostics);
  return {
    rules,
    defaultAction: defaultOf(parts, diagnostics) ?? Action.Deny,
    guardsAmbiguity: parts.some((part) => part.guardsAmbiguity),
    identityHeaders,
  };
}
