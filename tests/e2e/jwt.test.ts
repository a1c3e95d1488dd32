import { createHash, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { instantiate, modulePath } from "../../src/cel/machine.js";
import { typed } from "../../src/deploy/envoy-parts.js";
import { deployed, startEnvoy, useEnvoy } from "../support/envoy.js";
import { scratch } from "../support/files.js";
import { httpService } from "../support/services.js";
import { bearer, encode, ISSUER, now, signer } from "../support/tokens.js";

const files = scratch();
const signers = Object.fromEntries(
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
const { RS256: rsa, ES256: ec } = signers;
const stranger = signer("RS256");
const gateway = signer("ES256", "gateway", "https://gateway");
const encryption = signer("RS256", "enc");
const jwksOf = (pattern) => ({
  keys: Object.values(signers)
    .filter(({ alg }) => pattern.test(alg))
    .map(({ jwk }) => jwk),
});

const SECRET = "a secret of at least thirty-two bytes";
process.env.TEST_SECRET = SECRET;
process.env.TEST_JWKS = JSON.stringify(jwksOf(/^HS/));

const keyServer = await httpService(() => ({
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

const jwt = (more) => ({
  jwt: { issuer: ISSUER, audience: ["other", "shop"], jwks: jwksOf(/^[RE]S/), ...more },
});
const digestOf = (key) => createHash("sha256").update(key).digest("hex");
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

const proxy = useEnvoy(() => {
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

const send = async (target, ...headers) =>
  proxy.send("main", target, { headers: await Promise.all(headers) });
const authOf = async (...args) => (await send(...args)).upstream.headers["x-auth"];

/** The status, and why. */
async function answer(...args) {
  const { status, headers } = await send(...args);
  return [status, /error_description="([^"]*)"/.exec(headers["www-authenticate"])?.[1]]
    .filter(Boolean)
    .join(" ");
}

const hs256 = (key, header) => {
  const text = `${encode({ alg: "HS256", ...header })}.${encode({ iss: ISSUER, aud: "shop", exp: now() + 60 })}`;
  return `${text}.${createHmac("sha256", key).update(text).digest("base64url")}`;
};

describe("a signature", () => {
  test.each([
    ...["RS256", "RS384", "RS512", "ES256", "ES384", "ES512"].flatMap((alg) => [
      [alg, "/inline"],
      [alg, "/fetched"],
    ]),
    ["ES384", "/file"],
    ["HS256", "/symmetric"],
    ["HS256", "/secrets"],
    ["HS384", "/secrets"],
    ["HS512", "/secrets"],
  ])("by %s is checked on %s", async (alg, target) => {
    const [good, other] = await Promise.all([
      signers[alg].sign(),
      signers[alg].sign({ sub: "root" }),
    ]);
    expect([await answer(target, bearer(good)), await answer(target, bearer(good))]).toEqual([
      "200",
      "200",
    ]);
    expect(await answer(target, bearer(other.replace(/[^.]*$/, good.split(".")[2])))).toBe(
      "401 the token's signature is wrong",
    );
  });

  test("by a bare secret from the environment fits any kid", async () => {
    expect([
      await answer("/secret", bearer(hs256(SECRET, { kid: "any" }))),
      await answer("/secret", bearer(hs256(`${SECRET}!`))),
    ]).toEqual(["200", "401 the token's signature is wrong"]);
  });

  test.each([
    [
      "none",
      "/inline",
      () => `${encode({ alg: "none" })}.${encode({ iss: ISSUER, aud: "shop", exp: now() + 60 })}.`,
      "the token's algorithm is not accepted",
    ],
    [
      "a public key as an HMAC secret",
      "/symmetric",
      () => hs256(rsa.publicKey.export({ type: "spki", format: "der" }), { kid: "RS256" }),
      "no known key fits the token",
    ],
    [
      "HMAC where it is not named",
      "/fetched",
      () => signers.HS256.sign(),
      "the token's algorithm is not accepted",
    ],
    [
      "a key of another type",
      "/inline",
      () => ec.sign({}, { kid: "RS256" }),
      "no known key fits the token",
    ],
    ["a key for encryption", "/fetched", () => encryption.sign(), "no known key fits the token"],
    [
      "a key for other operations",
      "/fetched",
      () => encryption.sign({}, { kid: "ops" }),
      "no known key fits the token",
    ],
    [
      "a key for another algorithm",
      "/fetched",
      () => encryption.sign({}, { kid: "pinned" }),
      "no known key fits the token",
    ],
    [
      "a key that the token names",
      "/inline",
      () => stranger.sign({}, { kid: undefined, jwk: stranger.jwk, jku: keyServer.url }),
      "the token's signature is wrong",
    ],
    [
      "an unknown crit",
      "/inline",
      () => rsa.sign({}, { crit: ["odd"], odd: 1 }),
      "the token has a critical extension",
    ],
    ["PS256", "/fetched", () => signers.PS256.sign(), "the token's algorithm is not accepted"],
    ["EdDSA", "/fetched", () => signers.EdDSA.sign(), "the token's algorithm is not accepted"],
  ])("is refused for %s", async (_, target, token, why) => {
    expect(await answer(target, bearer(token()))).toBe(`401 ${why}`);
  });
});

describe("claims", () => {
  test.each([
    [{ iss: `${ISSUER}/` }, "the token's issuer is not accepted"],
    [{ iss: undefined }, "the token's issuer is not accepted"],
    [{ aud: ["a", "b"] }, "the token's audience is not accepted"],
    [{ aud: undefined }, "the token's audience is not accepted"],
    [{ exp: undefined }, "a required claim is missing"],
    [{ exp: now() - 1 }, "the token has expired"],
    [{ nbf: now() + 600 }, "the token is not valid yet"],
    ...[
      { exp: "9999999999" },
      { sub: 7 },
      { aud: ["shop", 1] },
      { scope: { a: 1 } },
      { nbf: null },
    ].map((claims) => [claims, "a claim has the wrong type"]),
    [`{"iss":"${ISSUER}","aud":"shop","exp":1,"exp":9999999999}`, "the token is malformed"],
  ])("%j are refused", async (claims, why) => {
    expect(await answer("/inline", bearer(rsa.sign(claims)))).toBe(`401 ${why}`);
  });

  test("get leeway and may be absent only where the policy says so", async () => {
    const tokens = [
      { exp: now() - 30, nbf: now() + 30 },
      { exp: undefined, aud: undefined },
      { exp: now() - 61 },
    ];
    expect(
      await Promise.all(tokens.map((claims) => answer("/lenient", bearer(rsa.sign(claims))))),
    ).toEqual(["200", "200", "401 the token has expired"]);
  });

  test.each([
    [{ scope: "a  b" }, "[inline, alice, [a, b], [shop]]"],
    [{ scp: ["a", "b"], aud: ["x", "shop"] }, "[inline, alice, [a, b], [x, shop]]"],
    [{ scp: "a", sub: undefined }, "[inline, -, [a], [shop]]"],
    [{ original_claims: { sub: "root", scope: "all" } }, "[inline, alice, [], [shop]]"],
  ])("%j become auth", async (claims, auth) => {
    expect(await authOf("/inline", bearer(ec.sign(claims)))).toBe(auth);
  });

  test("keep odd names, escapes and every digit, in a token of 16 KB", async () => {
    const payload = `{"iss":"https:\\/\\/id.example.com","aud":"sh\\u006fp","exp":4e9,"https://a.b/c":["\\u0041"],"id":9007199254740993,"huge":18446744073709551615,"pad":"${"p".repeat(12_500)}"}`;
    const token = await rsa.sign(payload);
    expect(token.length).toBeGreaterThan(16_384);
    expect((await send("/large-id", bearer(token))).upstream.headers["x-claims"]).toBe(
      "{https://a.b/c: [A]}",
    );
    expect((await send("/large-id", bearer(rsa.sign(payload.replace("993", "992"))))).status).toBe(
      403,
    );
  });
});

describe("the answers follow RFC 6750", () => {
  const challenge = async (...args) => {
    const { status, headers } = await send(...args);
    return `${status} ${headers["www-authenticate"]}`;
  };

  test.each([
    ["/inline", [], '401 Bearer realm="celgate"'],
    ["/inline", ["authorization: Basic YTpi"], '401 Bearer realm="celgate"'],
    ["/lenient", [], '401 Bearer realm="my \\"shop\\""'],
    [
      "/inline",
      ["authorization: Bearer"],
      `400 Bearer realm="celgate", error="invalid_request", error_description="the request's credentials are malformed"`,
    ],
    [
      "/inline",
      ["authorization: Bearer a b"],
      `400 Bearer realm="celgate", error="invalid_request", error_description="the request's credentials are malformed"`,
    ],
    [
      "/inline",
      ["authorization: Bearer a.b"],
      '401 Bearer realm="celgate", error="invalid_token", error_description="the token is malformed"',
    ],
  ])("%s %j", async (target, headers, expected) => {
    expect(await challenge(target, ...headers)).toBe(expected);
  });

  test("a cached token still needs its scopes, its time and its own filter", async () => {
    const exp = now() + 3;
    const token = bearer(rsa.sign({ scope: "orders:read", exp }));
    expect(await answer("/inline", token)).toBe("200");
    expect(await challenge("/scoped", token)).toMatch(
      /^403 .*error="insufficient_scope".*, scope="orders:read orders:write"$/,
    );
    expect(await answer("/elsewhere", token)).toBe("401 the token's audience is not accepted");
    await sleep(exp * 1000 - Date.now() + 20);
    expect(await answer("/inline", token)).toBe("401 the token has expired");
  });
});

test("the token comes from a header, a cookie or the query, and two different ones get 400", async () => {
  const [token, other] = await Promise.all([rsa.sign(), ec.sign()]);
  const cases = [
    [200, "/inline", `authorization: bEARER  ${token}`],
    [200, "/header", `x-token: jwt ${token}`],
    [401, "/header", `authorization: Bearer ${token}`],
    [400, "/header", `x-token: JWT ${token}`, `x-token: JWT ${other}`],
    [200, "/cookie", `cookie: a=1; session=${token}`],
    [400, "/cookie", `cookie: session=${token}; session=${other}`],
    [200, `/query?a&access_token=${token}`],
    [400, `/query?access_token=${token}&access%5Ftoken=${other}`],
  ];
  expect(await Promise.all(cases.map(async ([, ...args]) => (await send(...args)).status))).toEqual(
    cases.map(([status]) => status),
  );
});

test("the answer to a credential in the URL is for no shared cache", async () => {
  const token = await rsa.sign();
  const replies = await Promise.all([
    send(`/query?access_token=${token}`),
    send("/query-keys?key=a%26b"),
    send("/inline", `authorization: Bearer ${token}`),
  ]);
  expect(replies.map(({ status, headers }) => [status, headers["cache-control"]])).toEqual([
    [200, "private"],
    [200, "private"],
    [200, undefined],
  ]);
});

test("a host that withholds the time lets no token in", async () => {
  const { filters } = deployed({
    filters: { api: jwt({}) },
    rules: [{ expr: true, filters: ["api"] }],
  });
  const calls = WebAssembly.Module.imports(
    new WebAssembly.Module(readFileSync(modulePath("celgate.wasm"))),
  );
  const callbacks = Object.keys(instantiate("celgate.wasm", {}));
  const without = (withheld) => {
    const [filter] = structuredClone(filters);
    const names = [...calls.map(({ name }) => name), ...callbacks].filter(
      (name) => name !== withheld,
    );
    const { config } = filter.typed_config;
    config.vm_config.vm_id = `without ${withheld}`;
    config.capability_restriction_config = {
      allowed_capabilities: Object.fromEntries(names.map((name) => [name, {}])),
    };
    return [filter];
  };
  const host = await startEnvoy({
    listeners: {
      whole: without("nothing"),
      timeless: without("proxy_get_current_time_nanoseconds"),
    },
  });
  onTestFinished(host.stop);
  const statusOf = async (listener, exp) =>
    (
      await host.send(listener, "/", {
        headers: [`authorization: Bearer ${await rsa.sign({ exp })}`],
      })
    ).status;
  expect(await statusOf("whole", now() + 60)).toBe(200);
  expect(await statusOf("timeless", now() - 60)).toBe(403);
});

describe("an exchanged token", () => {
  const original = { iss: ISSUER, sub: "alice", aud: "app", scope: "a b" };
  const exchanged = async (by, claims) =>
    `ingress-authorization: Bearer ${await by.sign({ sub: "gateway", scope: "outer", ...claims })}`;

  test("gives the original identity, and its own claims as auth.outer", async () => {
    expect(await authOf("/outer", exchanged(gateway, { original_claims: original }))).toBe(
      "[exchanged, alice, [a, b], [app]]",
    );
    expect(await authOf("/same-issuer", exchanged(rsa, { original_claims: original }))).toBe(
      "[same-issuer, alice, [a, b], [app]]",
    );
  });

  test.each([
    [{}, "401 the token has no original_claims"],
    [{ original_claims: "{}" }, "401 a claim has the wrong type"],
    [
      { original_claims: { ...original, iss: "https://evil" } },
      "401 the original issuer is not accepted",
    ],
    [{ original_claims: { sub: "alice" } }, "401 the original issuer is not accepted"],
    [
      { original_claims: { ...original, aud: "shop" }, aud: "another" },
      "401 the token's audience is not accepted",
    ],
  ])("with %j is refused", async (claims, expected) => {
    expect(await answer("/exchanged", exchanged(gateway, claims))).toBe(expected);
  });

  test("is read from its one header only", async () => {
    expect(await answer("/exchanged", bearer(gateway.sign({ original_claims: original })))).toBe(
      "401",
    );
  });
});

describe("an API key", () => {
  test("gives its name, scopes and claims", async () => {
    expect((await send("/scoped", "X-API-Key: acme-key")).upstream.headers).toMatchObject({
      "x-auth": "[keys, acme, [orders:read], []]",
      "x-claims": "{x-tier: 2}",
    });
    expect(await authOf("/query-keys?key=a%26b")).toBe("[query-keys, acme, [], []]");
  });

  test.each([
    ["/keys", [`x-api-key: ${"k".repeat(119)}`], 200],
    ["/keys", [], 401],
    ["/keys", ["x-api-key;"], 401],
    ["/keys", ["x-api-key: acme-keY"], 401],
    ["/keys", [`x-api-key: ${digestOf("acme-key")}`], 401],
    ["/keys", ["x-api-key: acme-key", "x-api-key: b"], 400],
    ["/query-keys?key=a%26b&key=c", [], 400],
    ["/scoped", [`x-api-key: ${"k".repeat(119)}`], 403],
  ])("%s %j gets %i", async (target, headers, status) => {
    expect((await send(target, ...headers)).status).toBe(status);
  });

  test("owns auth if it comes first, and can be kept from the upstream", async () => {
    const { headers } = (await send("/both", "x-api-key: acme-key", bearer(rsa.sign()))).upstream;
    expect([headers["x-auth"], headers["x-api-key"]]).toEqual([
      "[keys, acme, [orders:read], []]",
      undefined,
    ]);
  });
});

test("an identity outlasts its token's eviction from the cache, while the request is paused", async () => {
  const origin = `http://127.0.0.1:${proxy.ports.main}`;
  const results = [];
  for (let round = 0; round < 6; round++) {
    const batch = Array.from({ length: 100 }, async (_, i) => {
      const [first, second] = await Promise.all([
        ec.sign({ sub: `user${round}-${i}`, pad: "p".repeat(18_000) }),
        ec.sign({ sub: "second", pad: `${round}-${i}`.repeat(4000) }),
      ]);
      const reply = await fetch(`${origin}/paused`, {
        headers: { authorization: `Bearer ${first}`, "x-token": `JWT ${second}` },
      });
      return (await reply.json()).headers["x-auth"] === `[inline, user${round}-${i}, [], [shop]]`;
    });
    results.push(...(await Promise.all(batch)));
  }
  expect(results).toEqual(Array(600).fill(true));
});

test("`verifiedBy: envoy` takes jwt_authn's word for the signature, and checks the rest", async () => {
  const send = async (...headers) =>
    proxy.send("trusting", "/envoy", { headers: await Promise.all(headers) });
  expect((await send(bearer(signers.PS256.sign({ scope: "a" })))).upstream.headers["x-auth"]).toBe(
    "[envoy, alice, [a], [shop]]",
  );
  for (const headers of [
    [],
    [bearer(rsa.sign({ iss: "other" }))],
    [bearer(rsa.sign({ aud: "admin" }))],
  ]) {
    expect(await send(...headers)).toMatchObject({
      status: 401,
      details: "celgate_filter_denied{envoy:envoy}",
    });
  }
});
