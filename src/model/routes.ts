// Where a policy depends on the route that Envoy has chosen. Envoy chooses again after any edit of the
// headers, so there an edit could send a request down a route that no rule has judged.

import { searchFor } from "../cel/node.js";
import { type Diagnostic, warningAt } from "../source/diagnostic.js";
import { listOf } from "../source/suggest.js";
import { isRouteAttribute } from "./attributes.js";
import { authenticatorsOf } from "./authentication.js";
import { traitsOf } from "./filters/filter.js";
import { expressionsOf, type Policy, type Rule, traitsIn } from "./policy.js";

const readsRoute = searchFor(isRouteAttribute);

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

/** The headers whose edit gets a request 400 under these rules, if they depend on the route. */
export function routedEdits(policy: Policy, rules: readonly Rule[]): string[] {
  const edited = [
    ...rules.flatMap(({ headers }) => headers.map(({ name }) => name)),
    ...[...traitsIn(rules), ...authenticatorsOf(policy.rules).flat().map(traitsOf)].flatMap(
      ({ headersSet, headersRelayed, removesFrom = [] }) => [
        ...headersSet,
        ...headersRelayed,
        ...removesFrom,
      ],
    ),
    ...traitsIn(policy.rules).flatMap(({ headersWithheld }) => headersWithheld),
    // So that a list of tools comes back in plain text.
    ...(policy.mcp ? ["accept-encoding"] : []),
  ];
  return [...new Set(edited)].filter((name) => !policy.unroutedHeaders.has(name));
}

/** Warns once, at the first rule that depends on the route, of the headers that are edited after it is judged. */
export function checkRouteEdits(policy: Policy, diagnostics: Diagnostic[]): void {
  const depends = dependenceOnRoute(policy);
  const rules = policy.rules.filter((_, i) => depends[i]);
  const item = rules.find((rule) => rule.item)?.item;
  if (!item) return;
  const names = routedEdits(policy, rules);
  if (names.length === 0 && showsRoute(rules) && policy.unroutedHeaders.size === 0)
    diagnostics.push(
      warningAt(
        item.at("expr").place,
        "a service is shown the route, so a request gets 400 if the service edits a header",
        "list those on which no route matches in `unroutedHeaders`, such as `authorization`",
      ),
    );
  if (names.length === 0) return;
  diagnostics.push(
    warningAt(
      item.at("expr").place,
      `this depends on the route, which an edit may change, so a request gets 400 once the policy has edited ${listOf(names, "or")}`,
      "make sure that no route matches on those, and list them in `unroutedHeaders`",
    ),
  );
}
