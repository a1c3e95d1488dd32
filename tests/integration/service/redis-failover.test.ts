// The Redis client finds its way back, and names the host that it wants.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect as connectTcp, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { claimPort } from "../../../src/local/envoy-process.js";
import { serving } from "../../support/cli.js";
import { mutualTls, scratch } from "../../support/files.js";
import { loginPolicy, SESSION_KEY, SHOP, startGate, startProvider } from "../../support/login.js";
import { optionalProgram } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";

const files = scratch();
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

async function owned(starting) {
  const started = await starting;
  onTestFinished(started.stop);
  return started;
}

/** One address for a server that may change, as a managed Redis has. Open connections stay where they are. */
async function endpointOf(redis, create = createServer) {
  const sockets = new Set();
  const endpoint = {
    redis,
    /** The open connections hear nothing more, and are not closed. */
    fallSilent() {
      for (const socket of sockets) socket.unpipe();
    },
  };
  const server = create((client) => {
    const upstream = connectTcp(endpoint.redis.port, "127.0.0.1");
    for (const socket of [client, upstream]) sockets.add(socket.on("error", () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(endpoint, { server, port: server.address().port });
}

/** Gives a function that signs a new browser in, which takes writes to Redis. */
async function loginsOn(redis) {
  const idp = await startProvider();
  onTestFinished(idp.close);
  const gate = await owned(
    startGate(loginPolicy(idp, { lease: "0s" }), { redis, sessionKeys: [SESSION_KEY] }),
  );
  return async () => {
    const browser = gate.browser();
    await browser.visit(SHOP);
    expect((await browser.send(SHOP)).status).toBe(200);
  };
}

async function replicaOf(primary) {
  const replica = await owned(startRedis([`replicaof 127.0.0.1 ${primary.port}`]));
  await eventually(async () => expect(await replica.cli("role")).toContain("connected"));
  return replica;
}

const PRIMARY = ["repl-diskless-sync-delay 0"];

describe.skipIf(!optionalProgram("redis-server"))("logins go on", () => {
  test("after a failover has made the server a replica", async () => {
    const primary = await owned(startRedis(PRIMARY));
    const replica = await replicaOf(primary);
    const endpoint = await endpointOf(primary);
    const signIn = await loginsOn(`redis://127.0.0.1:${endpoint.port}`);
    await signIn();
    await primary.cli("failover");
    await eventually(async () => expect(await replica.cli("role")).toMatch(/^master/));
    endpoint.redis = replica;
    await eventually(signIn);
  });

  test("after the connection has gone silent", async () => {
    const endpoint = await endpointOf(await owned(startRedis()));
    const signIn = await loginsOn(`redis://127.0.0.1:${endpoint.port}`);
    await signIn();
    endpoint.fallSilent();
    await eventually(signIn);
  });

  test("after Sentinel has promoted the replica", async () => {
    const primary = await owned(startRedis(PRIMARY));
    const replica = await replicaOf(primary);
    const sentinel = await owned(
      startRedis([`sentinel monitor main 127.0.0.1 ${primary.port} 1`], ["--sentinel"]),
    );
    const signIn = await loginsOn(`redis+sentinel://127.0.0.1:${sentinel.port}/main`);
    await signIn();
    await eventually(async () =>
      expect(await sentinel.cli("sentinel", "failover", "main")).toBe("OK"),
    );
    await eventually(async () => expect(await replica.cli("role")).toMatch(/^master/));
    await primary.halt();
    await eventually(signIn);
  });
});

describe.skipIf(!optionalProgram("redis-server"))("over TLS", () => {
  const { authority, server } = mutualTls(files);

  async function readiness(url) {
    const policy = files.write(
      "policy.json",
      JSON.stringify(loginPolicy({ issuer: "http://127.0.0.1:1" })),
    );
    const env = {
      ...process.env,
      CELGATE_SESSION_KEYS: SESSION_KEY,
      CELGATE_REDIS_URL: url,
      NODE_EXTRA_CA_CERTS: authority.cert,
    };
    return (await fetch(`${(await serving([policy], { env })).admin}/readyz`)).status;
  }

  test("the client sends the host's name", async () => {
    const pair = { key: readFileSync(server.key), cert: readFileSync(server.cert) };
    const endpoint = await endpointOf(await owned(startRedis()), (accept) =>
      createTlsServer(pair, accept),
    );
    const connected = once(endpoint.server, "secureConnection");
    expect(await readiness(`rediss://localhost:${endpoint.port}`)).toBe(200);
    expect((await connected)[0].servername).toBe("localhost");
  });

  test("a cluster's certificate is checked against the name in the URL", async () => {
    const [tlsPort, busPort] = [await claimPort(0), await claimPort(0)];
    const node = await owned(
      startRedis([
        "cluster-enabled yes",
        `cluster-port ${busPort}`,
        "cluster-announce-ip 127.0.0.1",
        "tls-cluster yes",
        `tls-port ${tlsPort}`,
        `tls-cert-file ${server.cert}`,
        `tls-key-file ${server.key}`,
        `tls-ca-cert-file ${authority.cert}`,
        "tls-auth-clients no",
      ]),
    );
    await node.cli("cluster", "addslotsrange", "0", "16383");
    await eventually(async () =>
      expect(await node.cli("cluster", "info")).toContain("cluster_state:ok"),
    );
    expect(await readiness(`rediss+cluster://localhost:${tlsPort}`)).toBe(200);
    expect(await readiness(`rediss+cluster://127.0.0.1:${tlsPort}`)).toBe(503);
  });
});
