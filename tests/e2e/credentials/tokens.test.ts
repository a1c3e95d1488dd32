import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { instantiate } from "../../../src/cel/wasm-vm.js";
import { modulePath } from "../../../src/node/platform.js";
import { startEnvoy } from "../../support/envoy.js";
import { inWasm } from "../../support/hosts.js";
import { policyOf } from "../../support/policy.js";
import { bearer, encode, ISSUER, now } from "../../support/tokens.js";
import {
  answer,
  authOf,
  ec,
  encryption,
  gateway,
  hs256,
  jwt,
  keyServer,
  proxy,
  rsa,
  SECRET,
  send,
  signers,
  stranger,
} from "./setup.js";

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
      { sub: 7.5 },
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

test("a host that withholds the time lets no token in", async () => {
  const filters = [
    inWasm(policyOf({ filters: { api: jwt({}) }, rules: [{ expr: true, filters: ["api"] }] })),
  ];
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
