// Ten thousand paused requests on one worker, all of which end at once.
import { renameSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { discoveredFilter } from "../../src/render/envoy-filter.js";
import { typed } from "../../src/render/envoy-parts.js";
import { answerTo, session, statusesOf } from "../support/crowd.js";
import { celgate, deployed, ENVOY_VERSIONS, envoyOf, startEnvoy } from "../support/envoy.js";
import { scratch } from "../support/files.js";
import { allow, behind, deny } from "../support/policy.js";
import { grpcService, httpService } from "../support/services.js";
import { ISSUER, signer } from "../support/tokens.js";

const COUNT = 10_000;
const files = scratch();
const [known, stranger] = [signer("ES256", "known"), signer("ES256", "stranger")];
const keySet = { body: JSON.stringify({ keys: [known.jwk] }) };

/** The peers answer nothing until a test opens the gate, and then do as it says. */
let gate;
const keys = await httpService(async (_, response) => (await gate.opened)(response));
const grpc = await grpcService(() => new Promise(() => {}));

const jwt = { jwt: { issuer: ISSUER, audience: "shop", jwksURI: keys.url } };
const OPEN = { expr: 'request.url_path == "/open"', action: "allow" };
const guarded = (filter, rule) => {
  const { filters, rules } = behind(filter, rule);
  return deployed({ filters, rules: [OPEN, ...rules] });
};

async function start({ filters, clusters }, { version, bootstrap } = {}) {
  gate = {};
  gate.opened = new Promise((resolve) => Object.assign(gate, { open: resolve }));
  const proxy = await startEnvoy({
    program: await envoyOf(version),
    bootstrap,
    clusters,
    listeners: {
      main: {
        filters,
        // Envoy's own answer enters the module again, which an upstream's would do only later.
        route: { route: undefined, direct_response: { status: 200 } },
        manager: { http2_protocol_options: { max_concurrent_streams: 2 * COUNT } },
      },
    },
  });
  onTestFinished(proxy.stop);
  return proxy;
}

/** Returns once Envoy has handed the filter every one of them. */
async function pauseCrowd(proxy, headers = {}, count = COUNT) {
  const client = session(proxy.ports.main);
  const answers = Array.from({ length: count }, () => answerTo(client.request(headers)));
  await answerTo(client.request({ ":path": "/open" }));
  return { client, answers };
}

const tokenOf = async (key) => ({ authorization: `Bearer ${await key.sign()}` });

async function expectAlive(proxy) {
  expect((await proxy.send("main", "/open")).status).toBe(200);
  expect(proxy.envoy.log.filter((line) => /: (error|critical): /.test(line))).toEqual([]);
}

describe("requests that wait for keys", () => {
  test.each([
    ["are allowed", known, () => keySet, 200],
    ["are denied", stranger, () => keySet, 401],
    ["lose their fetch to a reset", known, (response) => void response.destroy(), 503],
  ])("%s", async (_, key, answer, status) => {
    const proxy = await start(guarded(jwt));
    const { answers } = await pauseCrowd(proxy, await tokenOf(key));
    gate.open(answer);
    expect(await statusesOf(answers)).toEqual({ [status]: COUNT });
    await expectAlive(proxy);
  });

  test("time out", async () => {
    const proxy = await start(guarded(jwt));
    const { answers } = await pauseCrowd(proxy, await tokenOf(known));
    expect(await statusesOf(answers)).toEqual({ 503: COUNT });
    await expectAlive(proxy);
  });

  test("are reset by their client while they are being answered", async () => {
    const proxy = await start(guarded(jwt));
    const { client, answers } = await pauseCrowd(proxy, await tokenOf(known));
    gate.open(() => keySet);
    await Promise.race(answers);
    // Node's HTTP/2 client corrupts its heap if a session is destroyed from within its own event.
    await sleep(0);
    client.destroy();
    expect(Object.keys(await statusesOf(answers))).toEqual(["200", "reset"]);
    await sleep(300);
    await expectAlive(proxy);
  });

  test("finish under their own policy after a reload", async () => {
    const publish = ({ filters }) => {
      const resources = filters.map((one) =>
        typed("envoy.config.core.v3.TypedExtensionConfig", one),
      );
      renameSync(
        files.write("next.json", JSON.stringify({ resources })),
        files.path("filter.json"),
      );
    };
    publish(guarded(jwt));
    const source = { path_config_source: { path: files.path("filter.json") } };
    const proxy = await start(
      { ...guarded(jwt), filters: [discoveredFilter("celgate", source)] },
      { bootstrap: { node: { id: "test", cluster: "test" } } },
    );
    const { answers } = await pauseCrowd(proxy, await tokenOf(known));
    publish(deployed({ rules: [OPEN, deny("true", { response: { status: 418 } })] }));
    await expect.poll(async () => (await proxy.send("main", "/")).status).toBe(418);
    gate.open(() => keySet);
    expect(await statusesOf(answers)).toEqual({ 200: COUNT });
    await expectAlive(proxy);
  });

  test.each(
    ENVOY_VERSIONS.flatMap((version) => [
      [version, 200],
      [version, 418],
    ]),
  )(
    "on %s Envoy pass two more plugins in the same VM, the last of which gives %i",
    async (version, status) => {
      const { filters, clusters } = guarded(jwt);
      const last = status === 200 ? allow("true") : deny("true", { response: { status } });
      const more = [celgate({ default: "allow" }), celgate({ rules: [OPEN, last] })];
      const proxy = await start({ filters: [...filters, ...more], clusters }, { version });
      const { answers } = await pauseCrowd(proxy, await tokenOf(known));
      gate.open(() => keySet);
      expect(await statusesOf(answers)).toEqual({ [status]: COUNT });
      await expectAlive(proxy);
    },
  );
});

test("checks that all time out are each refused", async () => {
  const circuitBreakers = { maxRequests: 2 * COUNT, maxPendingRequests: 2 * COUNT };
  const proxy = await start(
    guarded({ external: { url: grpc.url, protocol: "grpc", timeout: "2s", circuitBreakers } }),
  );
  const { answers } = await pauseCrowd(proxy);
  expect(await statusesOf(answers)).toEqual({ 403: COUNT });
  await expectAlive(proxy);
});

test("silent uploads that all time out are each refused", async () => {
  const { filters, clusters } = guarded({
    external: { url: keys.url, body: { maxBytes: 100, idleTimeout: "2s" } },
  });
  const proxy = await start({ filters, clusters });
  const { answers } = await pauseCrowd(proxy, { ":method": "POST" });
  expect(await statusesOf(answers)).toEqual({ 408: COUNT });
  await expectAlive(proxy);
});

test("strangers who fill the room for paused requests do not lock a newcomer out", async () => {
  // The rule makes half a megabyte of each padding. Sending that much would outlast the key fetch.
  const expr = `headers[?"x-padding"].orValue("").replace("a", "${"b".repeat(5000)}") != "c"`;
  const proxy = await start(guarded(jwt, { expr }));
  const padding = { "x-padding": "a".repeat(100) };
  const { answers } = await pauseCrowd(proxy, { ...(await tokenOf(stranger)), ...padding }, 600);
  const newcomer = await pauseCrowd(proxy, await tokenOf(known), 10);
  gate.open(() => keySet);
  expect(await statusesOf(newcomer.answers)).toEqual({ 200: 10 });
  expect(Object.keys(await statusesOf(answers))).toEqual(["401", "503"]);
  await expectAlive(proxy);
});
