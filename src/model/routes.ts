// Where a policy depends on the route that Envoy has chosen. Envoy chooses again after any edit of the
// headers, so there an edit could send a request down a route that no rule has judged.

import { searchFor } from "../cel/node.js";
import { type Diagnostic, warningAt } from "../source/diagnostic.js";
import { listOf } from "../source/suggest.js";
import { isClientText, isRouteAttribute } from "./attributes.js";
import { expressionsOf, type Policy, type Rule, traitsIn } from "./policy.js";

const readsRoute = searchFor(isRouteAttribute);
const readsClientText = searchFor(isClientText);

function showsRoute(rules: readonly Rule[]): boolean {
  return traitsIn(rules).some((traits) => traits.showsRoute);
}

/** For each rule and then the default, whether a request that it decides has been judged by its route. */
export function dependenceOnRoute({ rules }: Pick<Policy, "rules">): boolean[] {
  const first = rules.findIndex(({ condition }) => readsRoute(condition));
  const depends = (rule: Rule, i: number): boolean =>
    (first >= 0 && i >= first) || expressionsOf(rule).some(readsRoute) || showsRoute([rule]);
  return [...rules.map(depends), first >= 0];
}

/** The headers that the rules which depend on the route set from a client's text. */
export function copiedHeaders(policy: Policy): string[] {
  const depends = dependenceOnRoute(policy);
  return policy.rules
    .flatMap(({ headers }, i) => (depends[i] ? headers : []))
    .flatMap(({ name, value }) => (readsClientText(value) ? name : []));
}

/** Warns once, at the first rule that depends on the route, of the headers that are edited after it is judged. */
export function checkRouteEdits(policy: Policy, diagnostics: Diagnostic[]): void {
  const depends = dependenceOnRoute(policy);
  const rules = policy.rules.filter((_, i) => depends[i]);
  const item = rules.find((rule) => rule.item)?.item;
  if (!item) return;
  const edited = [
    ...rules.flatMap(({ headers }) => headers.map(({ name }) => name)),
    ...traitsIn(rules).flatMap(({ headersSet, headersRelayed }) => [
      ...headersSet,
      ...headersRelayed,
    ]),
    ...traitsIn(policy.rules).flatMap(({ headersWithheld }) => headersWithheld),
  ];
  const names = [...new Set(edited)].filter((name) => !policy.unroutedHeaders.has(name));
  if (names.length === 0 && showsRoute(rules) && policy.unroutedHeaders.size === 0)
    diagnostics.push(
      warningAt(
        item.at("expr").place,
        "a service is shown the route, so a request gets 400 if the service edits one of the client's headers",
        "list those on which no route matches in `unroutedHeaders`, such as `authorization`",
      ),
    );
  if (names.length === 0) return;
  diagnostics.push(
    warningAt(
      item.at("expr").place,
      `this depends on the route, which Envoy chooses again once the policy has edited ${listOf(names, "or")}`,
      "make sure that no route matches on those, and list them in `unroutedHeaders`",
    ),
  );
}
