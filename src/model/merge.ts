// Puts the parts of a policy together, and checks what no one part can know.

import isDeepEqual from "fast-deep-equal";
import { Source } from "../../assembly/format/attributes.js";
import { Action } from "../../assembly/format/bundle.js";
import { MAX_AUTHENTICATORS } from "../../assembly/format/limits.js";
import { type Node, walk } from "../cel/node.js";
import { type Diagnostic, errorAt, warningAt } from "../source/diagnostic.js";
import { describePlace } from "../source/render.js";
import { headerOf, sourceOf } from "./attributes.js";
import { authenticatorsOf } from "./authentication.js";
import { isRemoved, removedOnArrival } from "./identity.js";
import { lintHiddenPatterns } from "./lints/hidden-patterns.js";
import { endpointRules } from "./login-endpoints.js";
import type { McpServer } from "./mcp.js";
import { metadataRules } from "./mcp-rules.js";
import type { PlacedRule, PolicyPart, Stated } from "./part.js";
import type { Policy, ShadowRule } from "./policy.js";
import { checkRouteEdits } from "./routes.js";

/** A setting that several files may state, as long as they agree. */
function agreed<T>(
  key: string,
  stated: readonly (Stated<T> | undefined)[],
  diagnostics: Diagnostic[],
): T | undefined {
  const [first, ...others] = stated.filter((one) => one !== undefined);
  for (const other of others) {
    if (!first || isDeepEqual(other.value, first.value)) continue;
    diagnostics.push(
      errorAt(
        other.place,
        `this \`${key}\` disagrees with the one at ${describePlace(first.place)}`,
        "state it in one file only",
      ),
    );
  }
  return first?.value;
}

function defaultOf(parts: readonly PolicyPart[], diagnostics: Diagnostic[]): Action | undefined {
  return agreed(
    "default",
    parts.map((part) => part.default),
    diagnostics,
  );
}

function mcpOf(parts: readonly PolicyPart[], diagnostics: Diagnostic[]): McpServer | undefined {
  const stated = parts.flatMap((part) => part.mcp ?? []);
  const issuers = stated.flatMap(({ value }) => value.authorizationServers);
  const authorizationServers = [...new Set(issuers)];
  const merged = stated.map(({ value, place }) => ({
    value: { ...value, authorizationServers },
    place,
  }));
  return agreed("mcp", merged, diagnostics);
}

function checkNames(rules: readonly PlacedRule[], diagnostics: Diagnostic[]): void {
  const named = new Map<string | undefined, PlacedRule>();
  for (const rule of rules) {
    const inMetrics = rule.name?.replace(/[^A-Za-z\d]/g, "_");
    const earlier =
      rule.name && (rule.item.get("expr") ?? rule.item.get("match")) && named.get(inMetrics);
    if (!earlier) {
      named.set(inMetrics, rule);
      continue;
    }
    const [how, advice] =
      earlier.name === rule.name
        ? ["this name too", "logs tell rules apart by name"]
        : ["the same name in metrics", "there, all but ASCII letters and digits become `_`"];
    const message = `the rule at ${describePlace(earlier.item.place)} has ${how}`;
    diagnostics.push(warningAt(rule.item.at("name").place, message, advice));
  }
}

function headerReadBy(node: Node): string | undefined {
  return sourceOf(node) === Source.ClientIp ? "x-forwarded-for" : headerOf(node);
}

/** A later `when` may well read what an earlier filter has set. */
function checkRemovedHeaders(
  rules: readonly PlacedRule[],
  policy: Policy,
  diagnostics: Diagnostic[],
): void {
  const seen = new Set<Node>();
  for (const { condition, chain, item } of policy.identityHeaders.size +
    policy.guardedHeaders.size >
  0
    ? rules
    : []) {
    const read = new Set<string | undefined>();
    for (const root of [condition, chain?.steps[0]?.when ?? []].flat())
      walk(root, (node) => read.add(headerReadBy(node)), seen);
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

function shadowsOf(rules: readonly PlacedRule[], first: number): ShadowRule[] {
  let place = first;
  return rules.flatMap(({ isShadow, name, condition, action, denyOnError, view, need }) => {
    if (!isShadow) place++;
    return isShadow ? { name, condition, action, denyOnError, view, need, headers: [], place } : [];
  });
}

function isEnforced({ isShadow }: { isShadow?: boolean }): boolean {
  return !isShadow;
}

/** `fallback` is the default if no enforced part states one. */
export function mergeParts(
  all: readonly PolicyPart[],
  fallback: Action,
  diagnostics: Diagnostic[],
): Policy {
  const parts = all
    .filter(isEnforced)
    .map((part) => ({ ...part, rules: part.rules.filter(isEnforced) }));
  const shadowParts = all.filter(({ isShadow }) => isShadow);
  const written = all.flatMap((part) => part.rules);
  const mcp = mcpOf(parts, diagnostics);
  const endpoints = [
    ...endpointRules(written.filter(isEnforced), diagnostics),
    ...metadataRules(mcp),
  ];
  // The filter calls a rule without a name by its position, which these must not shift.
  const numbered =
    endpoints.length || !written.every(isEnforced)
      ? written.map((rule, i) => ({ ...rule, name: rule.name ?? `#${i + 1}` }))
      : written;
  const says = (word: string): boolean => parts.some((part) => part.methodInBody === word);
  const policy = {
    rules: [...endpoints, ...numbered.filter(isEnforced)],
    shadows: shadowsOf(numbered, endpoints.length),
    defaultAction: defaultOf(parts, diagnostics) ?? fallback,
    defaultResponse: [...parts.filter((part) => part.default), ...parts].find((part) => part.denied)
      ?.denied,
    shadowDefault: shadowParts.length
      ? (defaultOf(shadowParts, diagnostics) ?? Action.Deny)
      : undefined,
    guardsAmbiguity: parts.some((part) => part.guardsAmbiguity),
    data: new Map(all.flatMap((part) => [...(part.data ?? [])]).toReversed()),
    trustedProxies: all.find((part) => part.trustedProxies)?.trustedProxies,
    hasVerifiedPeers: parts.some((part) => part.verifiedPeers),
    maxBodyBytes: agreed(
      "body",
      parts.map((part) => part.maxBodyBytes),
      diagnostics,
    ),
    mcp,
    ignoresMethodInBody: says("ignore") && !says("check"),
    ...removedOnArrival(parts),
    unroutedHeaders: new Set(parts.flatMap((part) => part.unroutedHeaders ?? [])),
  };
  const excess = authenticatorsOf(policy.rules)[MAX_AUTHENTICATORS];
  for (const { item } of written
    .filter(({ need }) => excess && need?.filters === excess)
    .slice(0, 1))
    diagnostics.push(
      errorAt(
        { file: item.file },
        `the files have more than ${MAX_AUTHENTICATORS} different lists in \`authenticate\``,
        "define the filters once, and `include` them",
      ),
    );
  checkNames(written, diagnostics);
  lintHiddenPatterns(written, diagnostics);
  checkRemovedHeaders(written, policy, diagnostics);
  checkRouteEdits(policy, diagnostics);
  return policy;
}
