// JWTs and API keys. Each checks the credential and then one claim.
import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  sign,
} from "node:crypto";
import { counted } from "../src/cli/output.js";
import { typed } from "../src/render/envoy-parts.js";
import { nativeRbac, rbacFilter } from "./native-rbac.js";
import { BROWSER_HEADERS, nameOf, times } from "./rule-workloads.js";
import { ANONYMOUS_HEADERS, celgate, type Workload } from "./workloads.js";

const ISSUER = "https://id.example.com";
const AUDIENCE = "shop";

export const REALISTIC = "celgate, the realistic policy";
export const REALISTIC_PEER = "jwt_authn and RBAC, the realistic policy";

/** Each header that the upstream gets, and its claim. */
const IDENTITY = [
  ["x-subject", "sub"],
  ["x-email", "email"],
  ["x-tenant", "tenant"],
];

/** A token, a role, a network and three identity headers. */
function realisticPolicy(jwks: object): object {
  const rule = {
    expr: 'cidr("127.0.0.0/8").containsIP(source.ip)',
    filters: ["api"],
    require: '"editor" in auth.claims.roles',
    headers: Object.fromEntries(
      IDENTITY.map(([header, claim]) => [header, `auth.claims.${claim}`]),
    ),
  };
  return { filters: { api: { jwt: { issuer: ISSUER, audience: AUDIENCE, jwks } } }, rules: [rule] };
}

/** With plain matchers, which are RBAC's cheapest way. */
function realisticRbac(): object {
  const role = {
    filter: "envoy.filters.http.jwt_authn",
    path: [{ key: "payload" }, { key: "roles" }],
    value: { list_match: { one_of: { string_match: { exact: "editor" } } } },
  };
  const ids = [
    { direct_remote_ip: { address_prefix: "127.0.0.0", prefix_len: 8 } },
    { sourced_metadata: { metadata_matcher: role } },
  ];
  return rbacFilter([{ principals: [{ and_ids: { ids } }] }]);
}

function jwtWorkloads(): Workload[] {
  // Through PEM, because Node 20 can deadlock when it exports a generated key as a JWK.
  const pem = generateKeyPairSync("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const [publicKey, privateKey] = [
    createPublicKey(pem.publicKey),
    createPrivateKey(pem.privateKey),
  ];
  const jwks = { keys: [{ ...publicKey.export({ format: "jwk" }), kid: "k", alg: "RS256" }] };
  const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString("base64url");
  let serial = 0;
  const newToken = (claims: object = {}): string => {
    const text = `${encode({ alg: "RS256", kid: "k" })}.${encode({ iss: ISSUER, aud: AUDIENCE, sub: "alice", ...claims, exp: 4e9, jti: String(serial++) })}`;
    return `${text}.${sign("sha256", Buffer.from(text), privateKey).toString("base64url")}`;
  };
  const ours = (place: object): object[] => [
    celgate({
      filters: { api: { jwt: { issuer: ISSUER, audience: AUDIENCE, jwks, ...place } } },
      rules: [{ expr: true, filters: ["api"], require: 'auth.claims.sub == "alice"' }],
    }),
  ];
  const byScope = (count: number): Workload => {
    const rule = (i: number): object => ({
      expr: `"scope${(i + (count >> 1)) % count}" in auth.scopes`,
      action: "allow",
    });
    const policy = {
      filters: { api: { jwt: { issuer: ISSUER, audience: AUDIENCE, jwks } } },
      authenticate: ["api"],
      rules: times(count, rule),
    };
    const token = newToken({ scope: "scope0" });
    return {
      name: nameOf("ours", count, "scopes"),
      filters: () => [celgate(policy)],
      path: "/svc0/x",
      headers: [...ANONYMOUS_HEADERS, `authorization: Bearer ${token}`],
    };
  };
  const provider = {
    issuer: ISSUER,
    audiences: [AUDIENCE],
    forward: true,
    payload_in_metadata: "payload",
    local_jwks: { inline_string: JSON.stringify(jwks) },
    jwt_cache_config: {},
  };
  const rules = [{ match: { prefix: "/" }, requires: { provider_name: "api" } }];
  const jwtAuthn = (more: object = {}): object => ({
    name: "jwt",
    typed_config: typed("envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication", {
      providers: { api: { ...provider, ...more } },
      rules,
    }),
  });
  const native = (): object[] => [
    jwtAuthn(),
    nativeRbac(['metadata.filter_metadata["envoy.filters.http.jwt_authn"].payload.sub == "alice"']),
  ];
  const employee = newToken({
    email: "alice@example.com",
    tenant: "acme",
    roles: ["staff", "editor"],
  });
  const realistic = {
    path: "/svc0/x",
    headers: [...ANONYMOUS_HEADERS, ...BROWSER_HEADERS, `authorization: Bearer ${employee}`],
  };
  const claim_to_headers = IDENTITY.map(([header_name, claim_name]) => ({
    header_name,
    claim_name,
  }));
  const repeated = {
    path: "/svc0/x",
    headers: [...ANONYMOUS_HEADERS, `authorization: Bearer ${newToken()}`],
  };
  // h2load can vary only the URL, so new tokens travel in the query.
  const fresh = {
    path: "",
    heavy: true,
    headers: ANONYMOUS_HEADERS,
    nextPath: (): string => `/svc0/x?access_token=${newToken()}`,
  };
  return [
    { name: REALISTIC, filters: () => [celgate(realisticPolicy(jwks))], ...realistic },
    {
      name: REALISTIC_PEER,
      filters: () => [jwtAuthn({ claim_to_headers }), realisticRbac()],
      ...realistic,
    },
    { name: "celgate, a repeated JWT", filters: () => ours({}), ...repeated },
    { name: "native jwt_authn and RBAC, a repeated JWT", filters: native, ...repeated },
    { name: "celgate, a new JWT", filters: () => ours({ query: "access_token" }), ...fresh },
    { name: "native jwt_authn and RBAC, a new JWT", filters: native, ...fresh },
    ...[1, 1000].map(byScope),
  ];
}

function apiKeyWorkload(count: number): Workload {
  const keyOf = (i: number): string => String(i).padStart(32, "k");
  const keys = (): object =>
    Object.fromEntries(
      Array.from({ length: count }, (_, i) => [
        `client${i}`,
        { sha256: createHash("sha256").update(keyOf(i)).digest("hex") },
      ]),
    );
  const filters = (): object[] => [
    celgate({
      filters: { api: { apiKey: { keys: keys() } } },
      rules: [{ expr: true, filters: ["api"] }],
    }),
  ];
  return {
    name: `celgate, ${counted(count, "API key")}`,
    filters,
    path: "/svc0/x",
    headers: [...ANONYMOUS_HEADERS, `x-api-key: ${keyOf(count >> 1)}`],
  };
}

export function credentialWorkloads(): Workload[] {
  return [...jwtWorkloads(), ...[1, 10_000].map(apiKeyWorkload)];
}
