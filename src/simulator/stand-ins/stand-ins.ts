import type { Filter, FilterTypes, Typed, TypeName } from "../../model/filters/filter.js";
import { type McpServer, tokenTermsOf } from "../../model/mcp.js";
import { type Policy, type Rule, replaceFilters } from "../../model/policy.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { UserError } from "../../source/diagnostic.js";
import { listOf, suggest } from "../../source/suggest.js";
import type { Request } from "../request.js";
import { API_KEY_STAND_IN } from "./api-key.js";
import { EXTERNAL_STAND_IN } from "./external.js";
import { JWT_STAND_IN } from "./jwt.js";
import { BASIC_STAND_IN, INTROSPECT_STAND_IN } from "./leased.js";
import { OAUTH2_STAND_IN } from "./oauth2.js";
import type { StandIn, StandInKind, StandIns } from "./stand-in.js";
import { standInFor } from "./stand-in.js";

const KINDS: { [T in TypeName]: StandInKind<FilterTypes[T]> } = {
  external: EXTERNAL_STAND_IN,
  jwt: JWT_STAND_IN,
  apiKey: API_KEY_STAND_IN,
  oauth2: OAUTH2_STAND_IN,
  basic: BASIC_STAND_IN,
  introspect: INTROSPECT_STAND_IN,
};

export function standInKindOf<T extends TypeName>(filter: Typed<T>): StandInKind<FilterTypes[T]> {
  return KINDS[filter.type];
}

/** What is wrong with a stand-in, if anything. */
export function faultOf(
  filters: readonly Filter[],
  name: string,
  standIn: StandIn,
): { message: string; advice?: string } | undefined {
  // A login's endpoints have a filter of the same name.
  const filter = filters.find((one) => one.name === name && one.cluster !== SERVICE_CLUSTER);
  if (!filter)
    return {
      message: `no rule uses a filter \`${name}\``,
      advice: suggest(
        name,
        filters.map((one) => one.name),
      ),
    };
  const keys: string[] = standInKindOf(filter).keys(filter);
  const wrong = Object.keys(standIn).find((key) => !keys.includes(key));
  if (wrong)
    return {
      message: `a stand-in for \`${name}\` takes ${listOf(keys, "or")}, not \`${wrong}\``,
    };
  const names = standInKindOf(filter).keyNames?.(filter) ?? [];
  if (standIn.key === undefined || names.includes(standIn.key)) return undefined;
  return {
    message: `\`${name}\` has no key \`${standIn.key}\``,
    advice: suggest(standIn.key, names),
  };
}

export function checkStandIns(filters: readonly Filter[], standIns: StandIns): void {
  for (const [name, standIn] of Object.entries(standIns)) {
    const fault = faultOf(filters, name, standIn);
    if (fault) throw new UserError([fault.message, fault.advice].filter(Boolean).join("; "));
  }
}

/** For each filter that must take the simulator's credentials, the copy that does. */
export function rekeyedFilters(
  filters: readonly Filter[],
  standIns: StandIns,
): Map<Filter, Filter> {
  return new Map(
    filters.flatMap(
      (filter) => standInKindOf(filter).rekey?.(filter, standInFor(standIns, filter) ?? {}) ?? [],
    ),
  );
}

export function rekeyed(policy: Policy, copies: ReadonlyMap<Filter, Filter>): Policy {
  const copyOf = (filter: Filter): Filter => copies.get(filter) ?? filter;
  const withCopies = <R extends Rule>(rule: R): R => ({
    ...rule,
    chain: rule.chain && replaceFilters(rule.chain, copyOf),
    need: rule.need && { ...rule.need, filters: rule.need.filters.map(copyOf) },
  });
  return {
    ...policy,
    rules: policy.rules.map(withCopies),
    shadows: policy.shadows.map(withCopies),
  };
}

/** The request with a credential for each stand-in that is one. */
export function withCredentials(
  request: Request,
  filters: readonly Filter[],
  standIns: StandIns,
): Request {
  const time = request.time ? Date.parse(request.time) : Date.now();
  const add = (sent: Request, filter: Filter): Request =>
    standInKindOf(filter).present?.(filter, standInFor(standIns, filter) ?? {}, sent, time) ?? sent;
  return filters.reduce(add, request);
}

/** A token that stands in is meant for the policy's MCP server too, unless its claims say otherwise. */
export function withMcpAudience(
  standIns: StandIns,
  filters: readonly Filter[],
  server: McpServer | undefined,
): StandIns {
  const changed = filters.flatMap((filter) => {
    const { claims, ...rest } = standInFor(standIns, filter) ?? {};
    const own = tokenTermsOf(filter)?.audiences;
    if (!server || !claims || !own) return [];
    const aud = own.includes(server.audience)
      ? server.audience
      : [...own.slice(0, 1), server.audience];
    return [[filter.name, { ...rest, claims: { aud, ...claims } }]];
  });
  return { ...standIns, ...Object.fromEntries(changed) };
}
