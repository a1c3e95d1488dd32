// The `serve` command, as an operator runs it.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { modulePath } from "../../../src/node/platform.js";
import { policyClusters } from "../../../src/render/envoy-clusters.js";
import { httpFilter } from "../../../src/render/envoy-filter.js";
import { MemoryStore } from "../../../src/service/store/memory.js";
import { Browser } from "../../support/browser.js";
import { cli, serving } from "../../support/cli.js";
import { startEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { loginPolicy, SHOP, startGate, startProvider } from "../../support/login.js";
import { policyOf } from "../../support/policy.js";
import { optionalProgram } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";

const files = scratch();
const { authority, server, client } = mutualTls(files);
const idp = await startProvider();
const source = loginPolicy(idp);
const file = files.write("policy.json", JSON.stringify(source));
afterAll(idp.close);

async function browserFor(url, tls) {
  const policy = policyOf(source);
  const main = {
    filters: [httpFilter(policy, modulePath("celgate.wasm"))],
    clusters: policyClusters(policy, { urls: [new URL(url)], tls }),
  };
  const proxy = await startEnvoy({ listeners: { main } });
  onTestFinished(proxy.stop);
  return new Browser(proxy.ports.main);
}

test("it listens on loopback, reports its health, counts, and logs JSON", async () => {
  const { listening, admin, stop } = await serving([file]);
  expect(listening).toMatch(/^http:\/\/127\.0\.0\.1:/);
  await (await browserFor(listening)).visit(SHOP);
  const page = async (path) => (await fetch(admin + path)).text();
  expect([await page("/healthz"), await page("/readyz")]).toEqual(["ok\n", "ok\n"]);
  expect(await page("/metrics")).toContain(
    'celgate_service_events_total{filter="sso",event="login"} 1',
  );
  const { code, stderr } = await stop();
  expect([
    code,
    ...stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).msg),
  ]).toEqual([0, "started", "login", "stopped"]);
});

test.skipIf(!optionalProgram("redis-server"))("it keeps a session in Redis", async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const env = { ...process.env, CELGATE_SESSION_KEYS: "k".repeat(32) };
  const { listening } = await serving([file, "--redis", redis.url], { env });
  expect((await (await browserFor(listening)).visit(SHOP)).status).toBe(200);
  expect(Number(await redis.cli("dbsize"))).toBeGreaterThan(0);
});

test("it can require a client certificate", async () => {
  const { listening } = await serving([
    file,
    "--tls-cert",
    server.cert,
    "--tls-key",
    server.key,
    "--tls-client-ca",
    authority.cert,
  ]);
  const status = async (tls) => {
    const browser = await browserFor(listening, {
      ca: { filename: authority.cert },
      serverName: "localhost",
      ...tls,
    });
    return (await browser.navigate(SHOP)).status;
  };
  expect([
    await status({ certificate: { filename: client.cert }, key: { filename: client.key } }),
    await status(),
  ]).toEqual([303, 503]);
});

test("it finishes a login that is under way when it is stopped", async () => {
  const { listening, stop } = await serving([file]);
  const browser = await browserFor(listening);
  const callback = await browser.visit(SHOP, { until: /callback\?/ });
  let stopped;
  idp.rewrite = () => {
    stopped ??= stop();
    return sleep(300);
  };
  onTestFinished(idp.reset);
  expect((await browser.navigate(callback)).cookies[0]).toMatch(/^celgate_sso=/);
  expect((await stopped).code).toBe(0);
});

test.each([
  [
    [],
    { SHOP_SECRET: "" },
    1,
    "the filter `sso` takes its client secret from the variable SHOP_SECRET, which is not set",
  ],
  [["--redis", "redis://127.0.0.1:1"], {}, 1, "sessions in Redis are encrypted; give the key"],
  [["--redis", "host:1"], { CELGATE_SESSION_KEYS: "k".repeat(32) }, 1, "the Redis URL must be"],
  [
    ["--redis", "redis://:50%off@127.0.0.1:1"],
    { CELGATE_SESSION_KEYS: "k".repeat(32) },
    1,
    "the Redis URL's password has a `%` that starts no escape; write it as `%25`",
  ],
  [[], { CELGATE_SESSION_KEYS: "short" }, 1, "a session key must have 32 characters or more"],
  [["--tls-cert", server.cert], {}, 2, "--tls-key"],
  [
    ["--tls-cert", server.cert, "--tls-key", client.key],
    {},
    1,
    "are not a PEM certificate and its key",
  ],
  [["--port", new URL(idp.issuer).port, "--admin-port", "0"], {}, 1, "address already in use"],
])("it refuses to start (%#)", async (flags, env, code, message) => {
  expect(await cli(["serve", file, ...flags], { env: { ...process.env, ...env } })).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test("memory is bounded: the session unused longest goes, and a flood of claims evicts none", async () => {
  const store = new MemoryStore(3000);
  const record = "x".repeat(1000);
  for (const key of ["a", "b"]) await store.create(key, record, 60_000);
  for (let i = 0; i < 150_000; i++) await store.claim(String(i), "", 60_000);
  await store.get("a");
  await store.create("c", record, 60_000);
  expect(await Promise.all(["a", "b", "c"].map((key) => store.get(key)))).toEqual([
    record,
    undefined,
    record,
  ]);
});

test("a login that is only started stores nothing", async () => {
  const gate = await startGate(source);
  onTestFinished(gate.stop);
  const writes = ["create", "claim"].map((name) => vi.spyOn(MemoryStore.prototype, name));
  for (let i = 0; i < 20; i++) expect((await gate.browser().navigate(SHOP)).status).toBe(303);
  expect(writes.flatMap(({ mock }) => mock.calls)).toEqual([]);
});
