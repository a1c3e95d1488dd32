// A version 1 bundle with every setting, and a session of each kind, as they were stored.

import { readFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { envoyCluster } from "../../../src/render/envoy-clusters.js";
import { deployed, lua, useEnvoy } from "../../support/envoy.js";
import { loginPolicy, SHOP, serviceFor, startGate } from "../../support/login.js";
import { policyOf } from "../../support/policy.js";
import { optionalProgram } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";
import { grpcService, httpService, NOWHERE, option } from "../../support/services.js";

const fixture = (name) => readFileSync(`tests/fixtures/${name}`, "utf8");
const [source, stored] = [fixture("settings-v1.yaml"), fixture("settings-v1.json")];
const tokens = JSON.parse(fixture("settings-v1-tokens.json"));
const { secret, sessions } = JSON.parse(fixture("sessions-v1.json"));
const ISSUER = "http://127.0.0.1:1";
process.env.STORED_KEY = tokens.hmacKey;

const DOCUMENTS = {
  "/keys": { keys: [tokens.jwk] },
  "/.well-known/openid-configuration": { issuer: ISSUER, jwks_uri: `${ISSUER}/keys` },
};
const http = await httpService(({ path, headers, body }) => {
  if (DOCUMENTS[path]) return { body: JSON.stringify(DOCUMENTS[path]) };
  const seen = [
    path,
    body,
    ...["role", "shown-a", "shown-not", "added"].map((name) => headers[`x-${name}`]),
  ];
  const reply = { "x-team-seen": String(seen), "x-tag": "b", "x-session": "s", "x-why": "w" };
  return { status: String(body) === "deny" ? 401 : 200, headers: reply };
});
const grpc = await grpcService(({ raw_body }, attributes) => {
  const { context_extensions, metadata_context, route_metadata_context } = attributes;
  const spaces = [metadata_context, route_metadata_context].map((one) =>
    Object.keys(one.filter_metadata),
  );
  return {
    ok_response: {
      headers: [option("x-seen", String([raw_body, context_extensions.from, spaces]))],
    },
  };
});
const redis = optionalProgram("redis-server") ? await startRedis() : undefined;
for (const { key, record } of redis ? Object.values(sessions) : [])
  await redis.cli("set", key, record);
const store = { redis: redis?.url, sessionKeys: [secret] };
const service = await serviceFor(policyOf(source), store);
afterAll(async () => {
  await service.stop();
  await redis?.stop();
});

const VERIFYING = lua(`function envoy_on_request(request)
  request:streamInfo():dynamicMetadata():set("envoy.filters.http.jwt_authn", "payload",
    {iss = "https://id", aud = "shop", sub = "bob", exp = 32503680000})
end`);

const proxy = useEnvoy(async () => {
  const urls = { partial: grpc.url, open: NOWHERE, closed: NOWHERE, service: service.url };
  const clusters = Object.entries(JSON.parse(stored).clusters).map(([label, name]) =>
    envoyCluster({
      name,
      urls: [new URL(urls[label] ?? http.url)],
      http2: label === "partial" || label === "service",
    }),
  );
  const [filter] = deployed(source).filters;
  filter.typed_config.config.configuration.value = stored;
  const route = { metadata: { filter_metadata: { app: { tier: 1 } } } };
  return { listeners: { main: { filters: [VERIFYING, filter], clusters, route } } };
});

const send = (target, headers = [], ...options) => proxy.send("main", target, { headers, options });
const bearer = (name) => [`authorization: Bearer ${tokens[name]}`];
const ALICE = { "x-user": "alice" };

test.each([
  [
    ["/whole", ["x-role: r", "x-shown-a: a", "x-shown-not: n", "x-team-kept: k"], "-d", "text"],
    { "x-team-seen": "/check,text,r,a,,stored", "x-tag": "b", "x-team-kept": "k" },
  ],
  [["/partial", [], "-d", "longer"], { "x-seen": "long,rule,envoy.filters.http.jwt_authn,app" }],
  [["/open"], { "x-envoy-auth-failure-mode-allowed": "true" }],
  [[`/hmac?token=${tokens.HS256}`], ALICE],
  [["/signed", bearer("EdDSA")], ALICE],
  [["/signed", bearer("PS256")], ALICE],
  [["/verified"], { "x-user": "bob" }],
  [["/discovered", bearer("discovered")], ALICE],
  [["/flow?key=stored", [], "-X", "PUT"], { "x-user": "robot" }],
  [["/flow"], { "x-user": "nobody" }],
  [["/prefix/a"], {}],
  [["/a.suffix"], {}],
  [["/", ["x-address: 192.0.2.7"]], {}],
  [["/slash%2Fdata"], {}],
  [["/?a-needle7-b"], {}],
  [["/%61s-sent"], {}],
  [["/strict", bearer("RS256")], {}],
  [["/nested", bearer("RS256")], {}],
])("it allows request %#", async (request, expected) => {
  const reply = await send(...request);
  expect([reply.status, reply.details]).toEqual([200, undefined]);
  expect(reply.upstream.headers).toMatchObject(expected);
});

test.each([
  [["/"], 403, {}],
  [["/whole", [], "-d", "deny"], 401, { "x-why": "w" }],
  [["/whole", [], "-d", "too long a text"], 413, {}],
  [["/closed"], 502, {}],
  [["/hmac"], 401, { "www-authenticate": 'Bearer realm="stored"' }],
  [["/signed", bearer("RS256")], 401, {}],
  [["/flow", [], "-X", "PUT"], 502, {}],
  [["/", ["x-address: 198.51.100.7"]], 403, {}],
  [["/strict", bearer("withoutNbf")], 401, { "x-status": "401" }],
  [["/password"], 401, {}],
  [["/status"], 418, {}],
  [["/nested", bearer("withoutNbf")], 401, {}],
])("it refuses request %#", async (request, status, headers) => {
  expect(await send(...request)).toMatchObject({ status, headers });
});

test("it removes the headers that a glob matches, and adds to the response", async () => {
  expect((await send("/prefix/", ["x-team-a: 1"])).upstream.headers["x-team-a"]).toBeUndefined();
  expect((await send("/whole")).headers["x-session"]).toBe("s");
});

describe.skipIf(!redis)("a stored session opens whole", () => {
  test("whose token a JWT filter checks", async () => {
    const cookie = `cookie: ambassador_session.sso.default=${sessions.delegated.id}`;
    const { upstream } = await send("/status", ["host: shop.localhost", cookie]);
    expect(upstream.headers).toMatchObject({
      "x-login": "alice",
      authorization: `Bearer ${tokens.RS256}`,
    });
  });

  test.each([
    ["refreshable", undefined, "alice alice@example.com openid read"],
    ["jwt", "jwt", "alice alice@example.com openid read"],
    // The session is read, and its provider is then asked, which is not there.
    ["userinfo", "userinfo", 503],
  ])("of the kind %s", async (kind, accessTokenValidation, expected) => {
    const headers = { "x-all": '([auth.subject, auth.claims.email] + auth.scopes).join(" ")' };
    const rules = [{ expr: true, filters: ["sso"], headers }];
    const gate = await startGate(
      loginPolicy({ issuer: ISSUER }, { accessTokenValidation }, rules),
      store,
    );
    const cookie = `celgate_sso=${sessions[kind].id}`;
    const reply = await gate.browser().send(SHOP, { headers: { cookie } }).finally(gate.stop);
    expect(reply.status === 200 ? reply.upstream.headers["x-all"] : reply.status).toBe(expected);
  });
});
