// Sessions in a real Redis.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { claimPort } from "../../../src/local/envoy-process.js";
import { serving } from "../../support/cli.js";
import { mutualTls, scratch } from "../../support/files.js";
import { loginPolicy, SESSION_KEY, SHOP, startGate, startProvider } from "../../support/login.js";
import { optionalProgram } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";

const files = scratch();
const idp = await startProvider();
const policy = loginPolicy(idp, { lease: "0s" });
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 100 });

afterAll(idp.close);
beforeEach(() => void idp.reset());

async function owned(starting) {
  const started = await starting;
  onTestFinished(started.stop);
  return started;
}

const gateOn = (redis, options) =>
  owned(startGate(policy, { redis, sessionKeys: [SESSION_KEY], ...options }));

async function signedIn(gate) {
  const browser = gate.browser();
  await browser.visit(SHOP);
  const status = async (through = gate) =>
    (await Object.assign(browser, { port: through.ports.main }).send(SHOP)).status;
  expect(await status()).toBe(200);
  return { browser, status };
}

describe.skipIf(!optionalProgram("redis-server"))("with Redis", () => {
  test("thirty requests at expiry, on two replicas, cause one refresh", async () => {
    const gate = await gateOn((await owned(startRedis())).url, { replicas: 2 });
    idp.lifetime = 2;
    const { status } = await signedIn(gate);
    idp.reset();
    idp.rewrite = (path) => (path === "/token" ? sleep(300) : undefined);
    await sleep(2100);
    const before = await Promise.all(gate.services.map(({ checks }) => checks()));
    expect(await Promise.all(Array.from({ length: 30 }, () => status()))).toEqual(
      Array(30).fill(200),
    );
    expect(idp.grants("refresh_token").map(({ status }) => status)).toEqual([200]);
    for (const [i, { checks }] of gate.services.entries())
      expect(await checks()).toBeGreaterThan(before[i]);
  });

  test("a record is encrypted, expires, and outlasts a change of key", async () => {
    const redis = await owned(startRedis());
    const { browser, status } = await signedIn(await gateOn(redis.url));
    const key = await redis.cli("keys", "celgate:session:*");
    const record = await redis.cli("get", key);
    const shown = key + record.split(".").map((part) => Buffer.from(part, "base64url"));
    for (const hidden of [browser.cookie(SHOP, "celgate_sso"), "alice", "accessToken"])
      expect(shown).not.toContain(hidden);
    expect(Number(await redis.cli("ttl", key))).toBeGreaterThan(0);
    const next = "n".repeat(32);
    expect(await status(await gateOn(redis.url, { sessionKeys: [next, SESSION_KEY] }))).toBe(200);
    expect(await status(await gateOn(redis.url, { sessionKeys: [next] }))).toBe(401);
  });

  test("while it is dead or hung, requests are refused, and nobody is logged out", async () => {
    const redis = await owned(startRedis());
    const gate = await gateOn(redis.url);
    const { browser, status } = await signedIn(gate);
    for (const [stop, start] of [
      [() => redis.halt(), () => redis.start()],
      [() => redis.signal("SIGSTOP"), () => redis.signal("SIGCONT")],
    ]) {
      await stop();
      const reply = await browser.navigate(SHOP);
      expect(reply).toMatchObject({
        status: 503,
        cookies: [],
        body: expect.stringContaining("The session store cannot be reached"),
      });
      expect((await fetch(`${gate.service.adminUrl}readyz`)).status).toBe(503);
      await start();
      await eventually(async () => expect(await status()).toBe(200));
    }
  });

  test("a version 1 session, as it was stored, opens whole", async () => {
    const { id, secret, key, record } = JSON.parse(readFileSync("tests/fixtures/session-v1.json"));
    const redis = await owned(startRedis());
    await redis.cli("set", key, record);
    const headers = { "x-all": '[auth.subject, auth.claims.email, auth.claims.aud].join(" ")' };
    const stored = loginPolicy({ issuer: "http://127.0.0.1:1" }, { forwardAccessToken: true }, [
      { expr: true, filters: [{ name: "sso", scope: "read" }], headers },
    ]);
    const gate = await owned(startGate(stored, { redis: redis.url, sessionKeys: [secret] }));
    const reply = await gate.browser().send(SHOP, { headers: { cookie: `celgate_sso=${id}` } });
    expect(reply.upstream.headers).toMatchObject({
      "x-all": "alice alice@example.com shop",
      authorization: "Bearer stored-access",
    });
  });

  test("through Sentinel", async () => {
    const master = await owned(startRedis(["requirepass p@ss"]));
    const sentinel = await owned(
      startRedis(
        [`sentinel monitor main 127.0.0.1 ${master.port} 1`, "sentinel auth-pass main p@ss"],
        ["--sentinel"],
      ),
    );
    await signedIn(await gateOn(`redis+sentinel://:p%40ss@127.0.0.1:${sentinel.port}/main/2`));
    expect(await master.cli("-a", "p@ss", "-n", "2", "keys", "*session*")).toMatch(
      /^celgate:session:/,
    );
  });

  test("in a cluster", async () => {
    const node = await owned(
      startRedis([
        "cluster-enabled yes",
        `cluster-port ${await claimPort(0)}`,
        "cluster-announce-ip 127.0.0.1",
      ]),
    );
    await node.cli("cluster", "addslotsrange", "0", "16383");
    await eventually(async () =>
      expect(await node.cli("cluster", "info")).toContain("cluster_state:ok"),
    );
    await signedIn(await gateOn(`redis+cluster://127.0.0.1:${node.port}`));
    expect(await node.cli("keys", "*session*")).toMatch(/^celgate:session:/);
  });

  test("over TLS, which is verified", async () => {
    const { authority, server } = mutualTls(files);
    const { port } = await owned(
      startRedis((port) => [
        "port 0",
        `tls-port ${port}`,
        `tls-cert-file ${server.cert}`,
        `tls-key-file ${server.key}`,
        "tls-auth-clients no",
      ]),
    );
    const ready = async (more) => {
      const env = {
        ...process.env,
        CELGATE_SESSION_KEYS: SESSION_KEY,
        CELGATE_REDIS_URL: `rediss://localhost:${port}`,
        ...more,
      };
      const { admin } = await serving([files.write("policy.json", JSON.stringify(policy))], {
        env,
      });
      return (await fetch(`${admin}/readyz`)).status;
    };
    expect([await ready({ NODE_EXTRA_CA_CERTS: authority.cert }), await ready()]).toEqual([
      200, 503,
    ]);
  });
});
