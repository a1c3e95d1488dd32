// Mappings matter to authorization in two fields: `bypass_auth` and `auth_context_extensions`. Each
// holds for the requests that Emissary would route to that Mapping, so all of them are read.

import type { Node } from "../../cel/node.js";
import { quoted } from "../../cel/unparse.js";
import type { Header } from "../../model/http.js";
import { allOf, anyOf, compileTest, globTest, hostTest } from "./conditions.js";
import { isUnset } from "./fields.js";
import type { Inventory } from "./inventory.js";
import { readMapping, type Spec } from "./mapping-fields.js";
import type { Resource } from "./resource.js";

interface Route {
  readonly resource: Resource;
  readonly spec: Spec;
}

export interface MappingRule {
  readonly resource: Resource;
  readonly condition: Node;
  readonly bypasses: boolean;
  readonly contextExtensions: readonly Header[];
}

function wholeMatch(subject: string, pattern: string): string {
  return `${subject}.matches(${quoted(`^(?:${pattern})$`)})`;
}

function prefixTest({ prefix, prefix_exact, prefix_regex, case_sensitive }: Spec): string {
  if (prefix_regex) return wholeMatch("request.url_path", prefix);
  const subject = prefix.includes("?") && !prefix_exact ? "request.path" : "request.url_path";
  const [text, wanted] = case_sensitive
    ? [subject, prefix]
    : [`${subject}.lowerAscii()`, prefix.toLowerCase()];
  return prefix_exact ? `${text} == ${quoted(wanted)}` : `${text}.startsWith(${quoted(wanted)})`;
}

/**
 * Whether `Host: A.com:443` reaches a Mapping for `a.com` depends on the listener. So a Mapping that
 * bypasses gets only the exact spelling, and one that does not gets every spelling.
 */
function hostTests({ host, hostname, host_regex, bypass_auth }: Spec): string[] {
  const glob = (text: string): string =>
    bypass_auth ? globTest("request.host", text) : hostTest(text);
  const pattern = (text: string): string =>
    anyOf(
      (bypass_auth ? ["request.host"] : ["request.host", "request.hostname"]).map((subject) =>
        wholeMatch(subject, text),
      ),
    );
  const tests = [
    ...(host ? [host_regex ? pattern(host) : glob(host)] : []),
    ...(hostname ? [glob(hostname)] : []),
  ];
  return bypass_auth || tests.length < 2 ? tests : [anyOf(tests)];
}

function valueTest(subject: string, value: string, isPattern: boolean): string {
  return isPattern ? wholeMatch(subject, value) : `${subject} == ${quoted(value)}`;
}

function headerTests(entries: Spec["headers"], arePatterns: boolean): string[] {
  return Object.entries(entries).flatMap(([name, value]) => [
    `${quoted(name)} in headers`,
    ...(typeof value === "string"
      ? [valueTest(`headers[${quoted(name)}]`, value, arePatterns)]
      : []),
  ]);
}

/**
 * Envoy routes by the query as it is spelt, so `request.query_params` would send `?%6Fpen` to the
 * wrong Mapping. Of a repeated key, every value must match for a bypass, and any for a check.
 */
function queryTests(entries: Spec["headers"], arePatterns: boolean, bypasses: boolean): string[] {
  return Object.entries(entries).flatMap(([name, value]) => {
    const pairs = `request.query.split("&").filter(pair, pair.split("=", 2)[0] == ${quoted(name)})`;
    const present = `size(${pairs}) > 0`;
    if (typeof value !== "string") return present;
    const test = valueTest('pair.split("=", 2)[?1].orValue("")', value, arePatterns);
    return [present, `${pairs}.${bypasses ? "all" : "exists"}(pair, ${test})`];
  });
}

function matchOf(spec: Spec): string {
  const { method, method_regex } = spec;
  return allOf([
    prefixTest(spec),
    ...hostTests(spec),
    ...(method
      ? [
          method_regex
            ? wholeMatch("request.method", method)
            : `request.method == ${quoted(method)}`,
        ]
      : []),
    ...headerTests(spec.headers, false),
    ...headerTests(spec.regex_headers, true),
    ...queryTests(spec.query_parameters, false, spec.bypass_auth),
    ...queryTests(spec.regex_query_parameters, true, spec.bypass_auth),
  ]);
}

function lengthOf(exact: Spec["headers"], patterns: Spec["headers"]): number {
  const sum = (entries: Spec["headers"], extra: number): number =>
    Object.entries(entries).reduce(
      (total, [name, value]) =>
        total + name.length + (typeof value === "string" ? value.length : 0) + extra,
      0,
    );
  return sum(exact, 0) + sum(patterns, 1);
}

/** Emissary tries heavier routes first. Where they weigh the same, we put the checked one first. */
function weightOf(spec: Spec): number[] {
  const host = spec.host ?? spec.hostname;
  const implied = {
    ...(host && host !== "*" && { ":authority": host }),
    ...(spec.method && { ":method": spec.method }),
  };
  return [
    spec.precedence,
    spec.prefix.length,
    lengthOf({ ...implied, ...spec.headers }, spec.regex_headers),
    lengthOf(spec.query_parameters, spec.regex_query_parameters),
    Number(!spec.bypass_auth),
  ];
}

function heavierFirst(a: Route, b: Route): number {
  const theirs = weightOf(b.spec);
  return (
    weightOf(a.spec)
      .map((weight, i) => (theirs[i] ?? 0) - weight)
      .find(Boolean) ?? 0
  );
}

function mayOverlap(a: Spec, b: Spec): boolean {
  const [left, right] = [a.prefix.toLowerCase(), b.prefix.toLowerCase()];
  return (
    Boolean(a.prefix_regex || b.prefix_regex) || left.startsWith(right) || right.startsWith(left)
  );
}

/** A rule for each Mapping that bypasses, or that has context extensions if those are wanted. */
export function mappingRules(inventory: Inventory, withExtensions: boolean): MappingRule[] {
  const mappings = inventory.all("Mapping");
  if (
    mappings.every(
      ({ spec }) =>
        !spec.get("bypass_auth")?.value && isUnset(spec.get("auth_context_extensions")?.value),
    )
  )
    return [];
  const routes = mappings
    .flatMap((resource): Route[] => {
      const spec = readMapping(resource);
      return spec && !spec.shadow ? [{ resource, spec }] : [];
    })
    .sort(heavierFirst);
  const hasRule = ({ bypass_auth, auth_context_extensions }: Spec): boolean =>
    bypass_auth || (withExtensions && Object.keys(auth_context_extensions).length > 0);
  return routes.flatMap(({ resource, spec }, i) => {
    if (!hasRule(spec)) return [];
    // An earlier Mapping that has a rule takes its requests by coming first.
    const rivals = routes
      .slice(0, i)
      .filter((earlier) => !hasRule(earlier.spec) && mayOverlap(earlier.spec, spec));
    const condition = compileTest(
      resource,
      resource.spec,
      `${matchOf(spec)} && !${anyOf(rivals.map((rival) => matchOf(rival.spec)))}`,
    );
    return condition
      ? {
          resource,
          condition,
          bypasses: spec.bypass_auth,
          contextExtensions: Object.entries(spec.auth_context_extensions),
        }
      : [];
  });
}
