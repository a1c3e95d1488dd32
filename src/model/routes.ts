// Where a policy depends on the route that Envoy has chosen. Envoy chooses again after any edit of the
// headers, so there an edit could send a request down a route that no rule has judged.

import { searchFor } from "../cel/node.js";
import { type Diagnostic, warningAt } from "../source/diagnostic.js";
import { listOf } from "../source/suggest.js";
import { isClientText, propertyOf } from "./attributes.js";
import { expressionsOf, type Policy, type Rule, traitsIn } from "./policy.js";

const readsRoute = searchFor((node) =>
  /^xds\.(route|cluster|virtual_host)_/.test(propertyOf(node) ?? ""),
);
const readsClientText = searchFor(isClientText);

/** For each rule and then the default, whether an expression has read the route of a request that it decides. */
export function readingOfRoute({ rules }: Pick<Policy, "rules">): boolean[] {
  const first = rules.findIndex(({ condition }) => readsRoute(condition));
  const reads = (rule: Rule, i: number): boolean =>
    (first >= 0 && i >= first) || expressionsOf(rule).some(readsRoute);
  return [...rules.map(reads), first >= 0];
}

/** The same, where a service that is shown the route counts too. */
export function dependenceOnRoute({ rules }: Pick<Policy, "rules">): boolean[] {
  return readingOfRoute({ rules }).map(
    (reads, i) => reads || traitsIn(rules.slice(i, i + 1)).some(({ showsRoute }) => showsRoute),
  );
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
  const hasLogin = traitsIn(policy.rules).some(({ withholdsCookies }) => withholdsCookies);
  const edited = [
    ...rules.flatMap(({ headers }) => headers.map(({ name }) => name)),
    ...traitsIn(rules).flatMap(({ headersSet, headersRelayed }) => [
      ...headersSet,
      ...headersRelayed,
    ]),
    ...(hasLogin ? ["cookie"] : []),
  ];
  const names = [...new Set(edited)].filter((name) => !policy.unroutedHeaders.has(name));
  if (names.length === 0) return;
  diagnostics.push(
    warningAt(
      item.at("expr").place,
      `this depends on the route, which Envoy chooses again once the policy has edited ${listOf(names, "or")}`,
      "make sure that no route matches on those, and list them in `unroutedHeaders`",
    ),
  );
}
