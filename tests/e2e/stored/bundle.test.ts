// A version 1 bundle with services, tokens and keys, as it was stored. Never compile it again.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { filterWith } from "../../support/hosts.js";
import { grpcService, httpService, option } from "../../support/services.js";

const fixture = (suffix) => readFileSync(`tests/fixtures/filters-v1${suffix}`, "utf8");
const { token, jwk } = JSON.parse(fixture("-token.json"));

const http = await httpService(({ path }) =>
  path === "/keys"
    ? { body: JSON.stringify({ keys: [jwk] }) }
    : { headers: { "x-plan": path === "/check/services" ? "gold" : "none" } },
);
const grpc = await grpcService((_, { context_extensions }) => ({
  status: { code: 0 },
  ok_response: { headers: [option("x-from", context_extensions.from)] },
}));

const proxy = useEnvoy(() => {
  const main = deployed(
    fixture(".yaml")
      .replaceAll("http://127.0.0.1:1", http.url)
      .replace("http://127.0.0.1:2", grpc.url),
  );
  main.filters = [filterWith(fixture(".json"))];
  return { listeners: { main } };
});

test.each([
  ["/services", [], { "x-plan": "gold", "x-from": "stored" }],
  ["/credentials", [`cookie: token=${token}`], { "x-user": "gateway" }],
  ["/credentials", [`ingress-authorization: Bearer ${token}`], { "x-user": "alice" }],
  ["/credentials", ["x-api-key: stored"], { "x-user": "robot" }],
  [
    "/templates",
    [`authorization: Bearer ${token}`],
    { "x-user": 'iss="https://id";scope="read";sub="alice";' },
  ],
])("it allows %s (%#)", async (target, headers, expected) => {
  expect((await proxy.send("main", target, { headers })).upstream.headers).toMatchObject(expected);
});

test("it refuses the rest", async () => {
  expect(await proxy.send("main", "/services?other")).toMatchObject({ status: 403 });
  expect(await proxy.send("main", "/credentials", { headers: ["x-api-key: wrong"] })).toMatchObject(
    { status: 401 },
  );
  expect(await proxy.send("main", "/templates")).toMatchObject({ status: 401, body: "401" });
});
