// A stand-in for a credential is a real one, under a key that only the simulator's copy of the policy
// has. So the filter still checks issuer, audience, time and scope.
import { createHash, createHmac, randomBytes } from "node:crypto";
import { Algorithm, CredentialPlace, KeyOrigin } from "../../../assembly/format/filters.js";
import type { Credential, Filter, JwtFilter } from "../../model/filters/filter.js";
import { type Policy, replaceFilters } from "../../model/policy.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { UserError } from "../../source/diagnostic.js";
import { listOf, suggest } from "../../source/suggest.js";
import type { Request } from "../request.js";

const VARIABLE = "CELGATE_STAND_IN_KEY";
const SECRET = randomBytes(32).toString("hex");
const LIFETIME_SECONDS = 3600;
const JWT_AUTHN = "envoy.filters.http.jwt_authn";

export const STAND_IN_ENVIRONMENT = { [VARIABLE]: SECRET };

/** What a filter is to find, in place of a credential or a service. */
export interface StandIn {
  /** For `jwt` and `oauth2`: those of a token or session that is genuine. */
  readonly claims?: Readonly<Record<string, unknown>>;
  /** For `apiKey`: the name of the key that the client has. */
  readonly key?: string;
  /** For `external`, as are the next three: the service's answer. 200, the default, allows. */
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** gRPC only. */
  readonly metadata?: Readonly<Record<string, unknown>>;
  /** For `external` and `oauth2`: the service is down. */
  readonly unavailable?: boolean;
}

/** By the filter's name. */
export type StandIns = Readonly<Record<string, StandIn>>;

export function standInFor(standIns: StandIns, { name }: Filter): StandIn | undefined {
  return Object.hasOwn(standIns, name) ? standIns[name] : undefined;
}

function keysFor(filter: Filter): string[] {
  if (filter.type === "external")
    return [
      "status",
      "headers",
      "body",
      "unavailable",
      ...(filter.protocol.name === "grpc" ? ["metadata"] : []),
    ];
  return { jwt: ["claims"], apiKey: ["key"], oauth2: ["claims", "unavailable"] }[filter.type];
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
  const wrong = Object.keys(standIn).find((key) => !keysFor(filter).includes(key));
  if (wrong)
    return {
      message: `a stand-in for \`${name}\` takes ${listOf(keysFor(filter), "or")}, not \`${wrong}\``,
    };
  const names = filter.type === "apiKey" ? filter.keys.map((key) => key.name) : [];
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

function apiKeyFor(name: string): string {
  return createHmac("sha256", SECRET).update(name).digest("hex");
}

function claimsFor(
  { issuer, audiences, required, exchange }: JwtFilter,
  given: object,
  time: number,
): object {
  const now = Math.floor(time / 1000);
  const valid = {
    iss: issuer,
    aud: audiences[0],
    exp: now + LIFETIME_SECONDS,
    ...(required.nbf && { nbf: now }),
    ...(required.iat && { iat: now }),
  };
  const claims = {
    ...valid,
    ...(exchange ? { original_claims: { iss: exchange.originalIssuers[0], ...given } } : given),
  };
  return JSON.parse(
    JSON.stringify(
      Object.fromEntries(Object.entries(claims).filter(([, value]) => value !== null)),
    ),
  );
}

export function signed(claims: object): string {
  const text = [{ alg: "HS256", typ: "JWT" }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return `${text}.${createHmac("sha256", SECRET).update(text).digest("base64url")}`;
}

export function tokenFor(filter: JwtFilter, claims: object, time: number): string {
  return signed(claimsFor(filter, claims, time));
}

/** The filters that must take the simulator's credentials. */
export function filtersToRekey(filters: readonly Filter[], standIns: StandIns): Filter[] {
  return filters.flatMap((filter): Filter | Filter[] => {
    const { claims, key } = standInFor(standIns, filter) ?? {};
    if (filter.type === "oauth2") return (claims && filter.delegation?.filter) || [];
    return key !== undefined || (claims && filter.type === "jwt" && filter.credential)
      ? filter
      : [];
  });
}

function rekeyedFilter(filter: Filter): Filter {
  if (filter.type === "jwt")
    return {
      ...filter,
      cluster: undefined,
      keys: { origin: KeyOrigin.Environment, text: VARIABLE },
      algorithms: [Algorithm.HS256],
    };
  if (filter.type !== "apiKey") return filter;
  return {
    ...filter,
    keys: filter.keys.map((key) => ({
      ...key,
      sha256: createHash("sha256").update(apiKeyFor(key.name)).digest(),
    })),
  };
}

export function rekeyed(policy: Policy, filters: readonly Filter[]): Policy {
  const copies = new Map(filters.map((filter) => [filter, rekeyedFilter(filter)]));
  const rules = policy.rules.map((rule) => ({
    ...rule,
    chain: rule.chain && replaceFilters(rule.chain, (filter) => copies.get(filter) ?? filter),
  }));
  return { ...policy, rules };
}

function carrying(request: Request, { place, name, prefix }: Credential, secret: string): Request {
  const value = prefix + secret;
  if (place === CredentialPlace.Query)
    return {
      ...request,
      url: `${request.url}${request.url.includes("?") ? "&" : "?"}${new URLSearchParams({ [name]: value })}`,
    };
  const header = place === CredentialPlace.Cookie ? "cookie" : name;
  const [same, others] = [true, false].map((wanted) =>
    Object.entries(request.headers ?? {}).filter(
      ([key]) => (key.toLowerCase() === header) === wanted,
    ),
  );
  const text =
    place === CredentialPlace.Cookie
      ? [...(same ?? []).flatMap(([, values]) => values), `${name}=${value}`].join("; ")
      : value;
  return { ...request, headers: { ...Object.fromEntries(others ?? []), [header]: text } };
}

/** The request with a credential for each stand-in that is one. */
export function withCredentials(
  request: Request,
  filters: readonly Filter[],
  standIns: StandIns,
): Request {
  const time = request.time ? Date.parse(request.time) : Date.now();
  const add = (sent: Request, filter: Filter): Request => {
    const { claims, key } = standInFor(standIns, filter) ?? {};
    if (filter.type === "apiKey" && key !== undefined)
      return carrying(sent, filter.credential, apiKeyFor(key));
    if (filter.type === "oauth2" && claims && filter.client.login)
      return carrying(
        sent,
        { place: CredentialPlace.Cookie, name: filter.client.login.cookies.session, prefix: "" },
        "stand-in",
      );
    if (filter.type !== "jwt" || !claims) return sent;
    if (filter.credential) return carrying(sent, filter.credential, tokenFor(filter, claims, time));
    const verified = {
      ...sent.metadata?.[JWT_AUTHN],
      [filter.keys.text]: claimsFor(filter, claims, time),
    };
    return { ...sent, metadata: { ...sent.metadata, [JWT_AUTHN]: verified } };
  };
  return filters.reduce(add, request);
}
