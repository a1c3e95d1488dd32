// An Envoy with a route for each way to check a token or a key.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { typed } from "../../../src/render/envoy-parts.js";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { scratch } from "../../support/files.js";
import { httpService } from "../../support/services.js";
import { hmacToken, ISSUER, now, signer } from "../../support/tokens.js";

const files = scratch();
export const signers = Object.fromEntries(
  [
    "RS256",
    "RS384",
    "RS512",
    "ES256",
    "ES384",
    "ES512",
    "HS256",
    "HS384",
    "HS512",
    "PS256",
    "EdDSA",
  ].map((alg) => [alg, signer(alg)]),
);
export const { RS256: rsa, ES256: ec } = signers;
export const stranger = signer("RS256");
export const gateway = signer("ES256", "gateway", "https://gateway");
export const encryption = signer("RS256", "enc");
const jwksOf = (pattern) => ({
  keys: Object.values(signers)
    .filter(({ alg }) => pattern.test(alg))
    .map(({ jwk }) => jwk),
});

export const SECRET = "a secret of at least thirty-two bytes";
process.env.TEST_SECRET = SECRET;
process.env.TEST_JWKS = JSON.stringify(jwksOf(/^HS/));

export const keyServer = await httpService(() => ({
  body: JSON.stringify({
    keys: [
      null,
      { kty: "unheard-of" },
      ...jwksOf(/./).keys,
      { ...encryption.jwk, use: "enc" },
      { ...encryption.jwk, kid: "pinned", alg: "RS512" },
      { ...encryption.jwk, kid: "ops", key_ops: ["encrypt"] },
    ],
  }),
}));
const slow = await httpService(() => sleep(150, {}));

export const jwt = (more) => ({
  jwt: { issuer: ISSUER, audience: ["other", "shop"], jwks: jwksOf(/^[RE]S/), ...more },
});
export const digestOf = (key) => createHash("sha256").update(key).digest("hex");
const SHOWN = {
  "x-auth": '"%s".format([[auth.filter, auth.?subject.orValue("-"), auth.scopes, auth.audiences]])',
  "x-claims":
    '"%s".format([auth.claims.transformMap(k, v, k.startsWith("x") || "/" in k.split(""), v)])',
};

const FILTERS = {
  inline: jwt({}),
  file: jwt({ jwks: undefined, jwksFile: files.write("keys.json", JSON.stringify(jwksOf(/^ES/))) }),
  fetched: jwt({ jwks: undefined, jwksURI: keyServer.url }),
  symmetric: jwt({ jwks: undefined, jwksURI: keyServer.url, algorithms: ["RS256", "HS256"] }),
  secret: jwt({ jwks: undefined, hmacKey: { env: "TEST_SECRET" } }),
  secrets: jwt({ jwks: undefined, hmacKey: { env: "TEST_JWKS" } }),
  lenient: jwt({
    leeway: "1m",
    audience: undefined,
    requireAudience: false,
    requireExpiration: false,
    realm: 'my "shop"',
  }),
  elsewhere: jwt({ audience: "admin" }),
  header: jwt({ header: "X-Token", prefix: "JWT " }),
  cookie: jwt({ cookie: "session" }),
  query: jwt({ query: "access_token" }),
  exchanged: jwt({
    issuer: "https://gateway",
    jwks: gateway.jwk,
    exchanged: true,
    originalIssuers: [ISSUER],
  }),
  "same-issuer": jwt({ exchanged: true }),
  keys: {
    apiKey: {
      keys: {
        acme: { sha256: digestOf("acme-key"), scopes: ["orders:read"], claims: { "x-tier": 2 } },
        long: { sha256: digestOf("k".repeat(119)) },
      },
    },
  },
  "query-keys": { apiKey: { query: "key", keys: { acme: { sha256: digestOf("a&b") } } } },
  slow: { external: { url: slow.url, timeout: "10s" } },
};

const RULES = {
  ...Object.fromEntries(Object.keys(FILTERS).map((name) => [name, { filters: [name] }])),
  scoped: {
    filters: [
      {
        anyOf: [
          { name: "inline", scope: "orders:read orders:write" },
          { name: "keys", scope: ["orders:read"] },
        ],
      },
    ],
  },
  "large-id": {
    filters: ["inline"],
    require: "auth.claims.id == 9007199254740993 && auth.claims.huge == 18446744073709551615u",
  },
  outer: {
    filters: ["exchanged"],
    require: 'auth.outer.sub == "gateway" && auth.claims.iss != auth.outer.iss',
  },
  both: { filters: ["keys", "inline"], headers: { ...SHOWN, "x-api-key": "optional.none()" } },
  paused: { filters: ["inline", "header", "slow"] },
};

const rulesOf = (rules) =>
  Object.entries(rules).map(([name, rule]) => ({
    name,
    expr: `request.url_path == "/${name}"`,
    headers: SHOWN,
    ...rule,
  }));

export const proxy = useEnvoy(() => {
  const providers = {
    any: {
      local_jwks: { inline_string: JSON.stringify(jwksOf(/^(RS|PS|Ed)/)) },
      payload_in_metadata: "payload",
    },
  };
  const requires = {
    requires_any: { requirements: [{ provider_name: "any" }, { allow_missing: {} }] },
  };
  const native = {
    name: "jwt",
    typed_config: typed("envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication", {
      providers,
      rules: [{ match: { prefix: "/" }, requires }],
    }),
  };
  const trusting = deployed({
    filters: { envoy: jwt({ jwks: undefined, verifiedBy: "envoy" }) },
    rules: rulesOf({ envoy: { filters: ["envoy"] } }),
  });
  return {
    listeners: {
      main: deployed({ filters: FILTERS, rules: rulesOf(RULES) }),
      trusting: [native, ...trusting.filters],
    },
  };
});

export const send = async (target, ...headers) =>
  proxy.send("main", target, { headers: await Promise.all(headers) });
export const authOf = async (...args) => (await send(...args)).upstream.headers["x-auth"];

/** The status, and why. */
export async function answer(...args) {
  const { status, headers } = await send(...args);
  return [status, /error_description="([^"]*)"/.exec(headers["www-authenticate"])?.[1]]
    .filter(Boolean)
    .join(" ");
}

export const hs256 = (key, header) =>
  hmacToken(key, { alg: "HS256", ...header }, { iss: ISSUER, aud: "shop", exp: now() + 60 });
