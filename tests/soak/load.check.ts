import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { IS_NATIVE } from "../support/hosts.js";
import { allow, deny } from "../support/policy.js";
import { grpcService } from "../support/services.js";
import { hmacToken, ISSUER, now } from "../support/tokens.js";
import { startPeer } from "./process.js";
import { startProxy, underLoad } from "./support.js";

const REQUESTS = Number(process.env.REQUESTS ?? 1_000_000);
const RELOADS = 200;
const SAMPLES = 10;
const CLIENTS = 64;
/** A peak of paused requests can still add a page or two. */
const SLACK = 1.02;

process.env.SOAK_KEY = "k".repeat(32);

function tokenFor(sub, serial, secret = process.env.SOAK_KEY) {
  const claims = {
    iss: ISSUER,
    aud: "shop",
    sub,
    exp: now() + 3600,
    jti: `${serial}`.repeat(1 + (serial % 40)),
  };
  return { authorization: `Bearer ${hmacToken(secret, { alg: "HS256" }, claims)}` };
}

const overGrpc = await grpcService(({ headers }) => {
  overGrpc.seen.length = 0;
  return { status: { code: headers.authorization === "alice" ? 0 : 7 } };
});

const under = (prefix) => `request.url_path.startsWith("/${prefix}/")`;

const policyWith = (peer, version = 0) => ({
  filters: {
    api: { jwt: { issuer: ISSUER, audience: "shop", hmacKey: { env: "SOAK_KEY" } } },
    http: { external: { url: peer.url, timeout: "10s" } },
    grpc: { external: { url: overGrpc.url, protocol: "grpc", timeout: "10s" } },
  },
  rules: [
    allow(`request.url_path == "/version/${version}"`),
    deny('request.url_path.matches("/secret[0-9]*$")'),
    ...Array.from({ length: 100 }, (_, i) => allow(under(`svc${i}`))),
    {
      expr: under("jwt"),
      filters: ["api"],
      require: 'auth.subject == "alice"',
      headers: { "x-user": "auth.subject" },
    },
    ...["http", "grpc"].map((name) => ({ expr: under(name), filters: [name] })),
  ],
});

const repeated = tokenFor("alice", 0);
const user = (authorization) => ({ authorization });

/** Of each hundred requests: how many, the status that they must get, and their arguments. */
const MIX = [
  [40, 200, (n) => [`/svc${n % 97}/x`]],
  [8, 403, (n) => [`/svc1/%73ecret${n}`]],
  [4, 400, () => ["/svc1/../x"]],
  [15, 200, () => ["/jwt/x", repeated]],
  [15, 200, (n) => ["/jwt/x", tokenFor("alice", n)]],
  [4, 403, (n) => ["/jwt/x", tokenFor("bob", n)]],
  [4, 401, (n) => ["/jwt/x", tokenFor("alice", n, "another key")]],
  [4, 200, () => ["/http/x", user("alice")]],
  [3, 403, () => ["/http/x", user("eve")]],
  [1, 200, () => ["/grpc/x", user("alice")]],
  [1, 403, () => ["/grpc/x", user("eve")]],
  [1, "leaves", (n) => ["/http/slow", user("alice"), n % 47]],
].flatMap(([share, ...kind]) => Array(share).fill(kind));

function mixedTraffic(proxy) {
  const traffic = {
    sent: 0,
    wrong: [],
    async next() {
      const serial = traffic.sent++;
      const [expected, make] = MIX[(serial * 37) % MIX.length];
      const request = make(serial);
      const status = await proxy.send(...request);
      const right = expected === "leaves" ? status === 0 || status === 200 : status === expected;
      if (!right && traffic.wrong.length < SAMPLES) traffic.wrong.push([request[0], status]);
    },
  };
  return traffic;
}

function expectFlat(name, samples, slack = SLACK) {
  for (const kind of ["wasm", "resident"])
    console.log(`${name}, ${kind} KiB: ${samples.map((sample) => sample[kind]).join(" ")}`);
  const warm = samples[samples.length / 2 - 1];
  expect(warm.wasm).toBeGreaterThan(0);
  expect(samples.at(-1).wasm).toBeLessThanOrEqual(warm.wasm * slack);
}

test(`${REQUESTS} mixed requests each get their answer, in flat memory`, async () => {
  const proxy = await startProxy(policyWith(await startPeer()));
  const traffic = mixedTraffic(proxy);
  const samples = [];
  for (let round = 1; round <= SAMPLES; round++) {
    await underLoad(CLIENTS, () => traffic.sent < (REQUESTS * round) / SAMPLES, traffic.next);
    samples.push(proxy.memory());
  }
  expect(traffic.wrong).toEqual([]);
  expectFlat("requests", samples);
});

test(`${RELOADS} reloads under load fail no request, and leave nothing behind`, async () => {
  const peer = await startPeer();
  const proxy = await startProxy(policyWith(peer));
  const traffic = mixedTraffic(proxy);
  // The token caches fill first, so that their growth is not blamed on the reloads.
  await underLoad(CLIENTS, () => traffic.sent < REQUESTS / SAMPLES, traffic.next);
  const samples = [];
  let version = 0;
  const reloading = async () => {
    while (version < RELOADS) {
      await proxy.reload(policyWith(peer, version + 1));
      if (++version % (RELOADS / SAMPLES) === 0) samples.push(proxy.memory());
    }
  };
  await Promise.all([
    reloading().finally(() => {
      version = RELOADS;
    }),
    underLoad(CLIENTS / 4, () => version < RELOADS, traffic.next),
  ]);
  await sleep(100);
  expect([await proxy.send(`/version/${RELOADS}`), await proxy.send("/version/1")]).toEqual([
    200, 403,
  ]);
  expect(traffic.wrong).toEqual([]);
  // The native host has instances for each configuration, and keeps old ones until their requests end.
  expectFlat("reloads", samples, IS_NATIVE ? 6 : SLACK);
});
