// Each peer is a process of its own, which is killed, restarted, frozen and thawed under load.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { Browser } from "../support/browser.js";
import { scratch } from "../support/files.js";
import { loginPolicy, SESSION_KEY, SHOP, startProvider } from "../support/login.js";
import { documents, resource } from "../support/manifests.js";
import { behind } from "../support/policy.js";
import { startRedis } from "../support/redis.js";
import { ISSUER, signer } from "../support/tokens.js";
import { startPeer, startProcess } from "./process.js";
import { startProxy, underLoad } from "./support.js";

const CLIENTS = 8;
/** What a busy machine may add to a timeout. */
const GRACE_MS = 1500;
const files = scratch();

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

/** `good` is let in whenever the peer is well, and `bad` never. */
async function survives(peer, proxy, { good, bad, refusal, timeoutMs }) {
  const seen = { wronglyAllowed: 0, slowestMs: 0 };
  let running = true;
  const timed = async (headers) => {
    const start = performance.now();
    const status = await proxy.send("/x", headers);
    seen.slowestMs = Math.max(seen.slowestMs, Math.round(performance.now() - start));
    return status;
  };
  const load = underLoad(
    CLIENTS,
    () => running,
    async () => {
      const [, status] = await Promise.all([timed(good), timed(bad), sleep(5)]);
      if (status === 200) seen.wronglyAllowed++;
    },
  );
  const allGet = (status) =>
    eventually(async () =>
      expect(
        await Promise.all(Array.from({ length: CLIENTS }, () => timed(good))),
        peer.log,
      ).toEqual(Array(CLIENTS).fill(status)),
    );
  try {
    await allGet(200);
    for (const [harm, heal] of [
      [() => peer.halt(), () => peer.start()],
      [() => peer.signal("SIGSTOP"), () => peer.signal("SIGCONT")],
    ]) {
      await harm();
      await allGet(refusal);
      await heal();
      await allGet(200);
    }
  } finally {
    running = false;
    await load;
  }
  console.log(`the slowest request took ${seen.slowestMs} ms, with a timeout of ${timeoutMs}`);
  expect(seen.wronglyAllowed).toBe(0);
  expect(seen.slowestMs).toBeLessThan(timeoutMs + GRACE_MS);
}

async function withService(source, environment) {
  const file = files.write(
    "policy.yaml",
    typeof source === "string" ? source : JSON.stringify(source),
  );
  const service = await startProcess(
    (port) => [
      "build/dist/celgate.js",
      "serve",
      file,
      "--port",
      port,
      "--admin-port",
      "0",
      "--max-lease",
      "1",
    ],
    environment,
  );
  return { service, proxy: await startProxy(source, { urls: [new URL(service.url)] }) };
}

async function loggedIn() {
  const [idp, redis] = await Promise.all([startProvider(), startRedis()]);
  onTestFinished(() => Promise.all([idp.close(), redis.stop()]));
  const { service, proxy } = await withService(loginPolicy(idp), {
    CELGATE_REDIS_URL: redis.url,
    CELGATE_SESSION_KEYS: SESSION_KEY,
  });
  const browser = new Browser(proxy.port);
  await browser.visit(SHOP);
  const bearing = (id) => ({ ":authority": new URL(SHOP).host, cookie: `celgate_sso=${id}` });
  const id = browser.cookie(SHOP, "celgate_sso");
  return {
    redis,
    service,
    proxy,
    good: bearing(id),
    bad: bearing([...id].reverse().join("")),
    refusal: 503,
  };
}

test("an external service", async () => {
  const peer = await startPeer();
  const proxy = await startProxy(
    behind({ external: { url: peer.url, timeout: "500ms", statusOnError: 502 } }),
  );
  await survives(peer, proxy, {
    good: { authorization: "alice" },
    bad: { authorization: "eve" },
    refusal: 502,
    timeoutMs: 500,
  });
});

test("a key server", async () => {
  const [key, stranger] = [signer("ES256", "a"), signer("ES256", "b")];
  const peer = await startPeer({ keys: [key.jwk] });
  const jwt = {
    issuer: ISSUER,
    audience: "shop",
    jwksURI: `${peer.url}/jwks`,
    refresh: "1s",
    maxStale: "1s",
    cooldown: "1s",
  };
  const [good, bad] = await Promise.all(
    [key, stranger].map(async ({ sign }) => ({ authorization: `Bearer ${await sign()}` })),
  );
  await survives(peer, await startProxy(behind({ jwt })), {
    good,
    bad,
    refusal: 503,
    timeoutMs: 5000,
  });
});

test("the provider", async () => {
  const jwks = { keys: [signer("RS256").privateKey.export({ format: "jwk" })] };
  const provider = await startProcess((port) => [
    "tests/soak/provider.js",
    port,
    JSON.stringify(jwks),
  ]);
  const { proxy } = await withService(
    documents(
      resource("Filter", "f", {
        OAuth2: { authorizationURL: provider.url, grantType: "ClientCredentials" },
      }),
      resource("FilterPolicy", "all", { rules: [{ filters: [{ name: "f" }] }] }),
    ),
  );
  const robot = (secret) => ({
    "x-ambassador-client-id": "robot",
    "x-ambassador-client-secret": secret,
  });
  await survives(provider, proxy, {
    good: robot("right"),
    bad: robot("wrong"),
    refusal: 503,
    timeoutMs: 5000,
  });
});

test("our service", async () => {
  const { service, proxy, ...requests } = await loggedIn();
  await survives(service, proxy, { ...requests, timeoutMs: 15_000 });
});

test("Redis", async () => {
  const { redis, proxy, ...requests } = await loggedIn();
  await survives(redis, proxy, { ...requests, timeoutMs: 2000 });
});
