// The filter in a real Envoy, against hostile peers and clients at once. Without failureModeAllow, a
// request gets in only if a real peer allowed that very request, and the VM stays alive.

import { createServer, request as requestOverHttp1 } from "node:http";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { listenOnLoopback } from "../../src/local/echo.js";
import { policyClusters } from "../../src/render/envoy-clusters.js";
import { one } from "../support/arbitraries.js";
import { runs } from "../support/cel.js";
import { answerTo, crowd, session } from "../support/crowd.js";
import { ENVOY_VERSIONS, envoyOf, useEnvoy } from "../support/envoy.js";
import { GRPC_MANNERS, HTTP_MANNERS, hostileGrpc, hostileHttp } from "../support/hostile-peers.js";
import { filterFor } from "../support/hosts.js";
import { allow, policyOf } from "../support/policy.js";
import { NOWHERE } from "../support/services.js";
import { ISSUER, signer } from "../support/tokens.js";

const BATCH = 100;
const CROWD = 600;
const SLOW = 3_600_000;
const timeout = "400ms";

/** Headers that Envoy, in one setup or another, acts upon. */
const SPECIAL = [
  { "content-type": "application/grpc" },
  { "content-type": "application/grpc+proto", te: "trailers" },
  { "content-type": "application/grpc-web+proto" },
  { "content-type": "application/connect+proto", "connect-protocol-version": "1" },
  { "grpc-timeout": "1m" },
  { "grpc-status": "0" },
  { "x-envoy-upstream-rq-timeout-ms": "1", "x-envoy-upstream-rq-timeout-alt-response": "1" },
  { "x-envoy-upstream-rq-per-try-timeout-ms": "1", "x-envoy-hedge-on-per-try-timeout": "true" },
  { "x-envoy-retry-on": "5xx,reset", "x-envoy-max-retries": "2" },
  { "x-envoy-retry-grpc-on": "unavailable" },
  { "x-envoy-original-path": "/open/0/allow", "x-envoy-original-url": "http://a/open/0/allow" },
  { "x-envoy-internal": "true", "x-forwarded-for": "10.0.0.1" },
  { "x-envoy-auth-failure-mode-allowed": "true", "x-envoy-overloaded": "true" },
  { "x-forwarded-proto": "https" },
  { "x-http-method-override": "DELETE" },
  { expect: "100-continue" },
  { "x-big": "a".repeat(30_000) },
];

const [key, keyOfService] = [signer("ES256"), signer("EdDSA")];
const TOKENS = { keys: await key.sign(), signature: await keyOfService.sign() };
const [allowed, fetched, reached] = [new Set(), new Set(), new Set()];
const PATH = new RegExp(`/[a-z-]+/\\d+/(${Object.keys(GRPC_MANNERS).join("|")})`);

const http = await hostileHttp(allowed);
const grpc = await hostileGrpc(allowed, PATH);
const keys = await hostileHttp(fetched, JSON.stringify({ keys: [key.jwk] }));
// Its `allow` holds no grant, and so is one more lie. It has 15 s to answer, so it never hangs here.
const { hang: _, "ok-then-hang": __, ...SERVICE_MANNERS } = GRPC_MANNERS;
const service = await hostileGrpc(new Set(), PATH, SERVICE_MANNERS);

const external = (settings) => ({ external: { timeout, requestHeaders: ["*"], ...settings } });
const jwt = (settings) => ({ jwt: { issuer: ISSUER, audience: "shop", ...settings } });
const body = { maxBytes: 4096 };
/** By name: the filter, and the manners of its peer. */
const CHECKS = {
  http: [external({ url: http }), HTTP_MANNERS],
  "http-body": [external({ url: http, body }), HTTP_MANNERS],
  "http-down": [external({ url: NOWHERE }), HTTP_MANNERS],
  "http-missing": [external({ cluster: "missing" }), HTTP_MANNERS],
  grpc: [external({ url: grpc, protocol: "grpc" }), GRPC_MANNERS],
  "grpc-body": [external({ url: grpc, protocol: "grpc", body }), GRPC_MANNERS],
  "grpc-down": [external({ url: NOWHERE, protocol: "grpc" }), GRPC_MANNERS],
  signature: [jwt({ jwks: keyOfService.jwk, algorithms: ["EdDSA"] }), SERVICE_MANNERS],
  login: [
    {
      oauth2: {
        issuer: ISSUER,
        clientID: "shop",
        origins: ["https://shop"],
        clientSecret: { env: "S" },
      },
    },
    SERVICE_MANNERS,
  ],
};
// Requests would wait 5 s for a key server that hangs. A `grpc-status` beside real keys is no lie.
const KEY_MANNERS = Object.keys(HTTP_MANNERS).filter((manner) => !/hang|switch|grpc/.test(manner));
const guarding = (expr, name) => ({ expr, filters: [name] });
const policy = policyOf({
  filters: Object.fromEntries([
    ...Object.entries(CHECKS).map(([name, [filter]]) => [name, filter]),
    ...KEY_MANNERS.map((manner) => [`keys-${manner}`, jwt({ jwksURI: `${keys}/${manner}` })]),
    ["slow", external({ url: http, timeout: "2s" })],
  ]),
  rules: [
    allow('request.url_path.startsWith("/open/")'),
    ...[...Object.keys(CHECKS), "slow"].map((name) =>
      guarding(`request.url_path.startsWith("/${name}/")`, name),
    ),
    ...KEY_MANNERS.map((manner) =>
      guarding(`request.url_path.matches("^/keys/[0-9]+/${manner}$")`, `keys-${manner}`),
    ),
  ],
});

const attempt = fc.record({
  check: fc.oneof(
    ...Object.entries(CHECKS).map(([name, [, manners]]) =>
      fc.tuple(one(name), one("allow", ...Object.keys(manners))),
    ),
    fc.tuple(one("keys"), one(...KEY_MANNERS.filter((manner) => manner !== "late"))),
  ),
  listener: one("edge", "internal"),
  isHttp2: fc.boolean(),
  method: one("GET", "GET", "POST", "HEAD", "OPTIONS"),
  headers: fc.array(one(...SPECIAL), { maxLength: 3 }).map((all) => Object.assign({}, ...all)),
});

function sendOverHttp1(port, path, method, headers, content) {
  return new Promise((resolve) => {
    const options = { host: "127.0.0.1", port, path, method, headers, agent: false };
    requestOverHttp1(options, (response) => response.resume().on("close", resolve))
      .on("error", resolve)
      .end(content);
  });
}

let count = 0;

describe.each(ENVOY_VERSIONS)("%s Envoy", (version) => {
  const proxy = useEnvoy(async () => {
    const main = {
      filters: [filterFor(policy)],
      clusters: policyClusters(policy, { urls: [new URL(service)] }),
    };
    const loopback = { cidr_ranges: [{ address_prefix: "127.0.0.0", prefix_len: 8 }] };
    const upstream = createServer({ maxHeaderSize: 128 << 10 }, (request, response) => {
      reached.add(request.url);
      request.resume().on("end", () => response.end());
    });
    return {
      program: await envoyOf(version),
      upstream: await listenOnLoopback(upstream),
      // From a client that it takes for internal, Envoy removes no `x-envoy-` header.
      listeners: {
        edge: main,
        internal: { ...main, manager: { internal_address_config: loopback } },
      },
    };
  });

  const wronglyIn = (paths) =>
    paths.filter((path) => {
      const [, name, , manner] = path.split("/");
      const isAllowed = name === "keys" ? fetched.has(`/${manner}`) : allowed.has(path);
      return reached.has(path) && !isAllowed;
    });

  async function expectAlive() {
    for (const listener of Object.keys(proxy.ports))
      expect((await proxy.send(listener, `/open/${count++}/allow`)).status).toBe(200);
    expect(proxy.envoy.log.filter((line) => /Function: .* failed/.test(line))).toEqual([]);
  }

  test(
    "lets in only what a peer has allowed",
    async () => {
      const sessions = { edge: session(proxy.ports.edge), internal: session(proxy.ports.internal) };
      const send = async ({ check: [name, manner], listener, isHttp2, method, headers: own }) => {
        const path = `/${name}/${count++}/${manner}`;
        const token = TOKENS[name];
        const headers = { ...own, ...(token && { authorization: `Bearer ${token}` }) };
        const content = method === "POST" ? "some text" : undefined;
        if (isHttp2) {
          const stream = sessions[listener].request({
            ":path": path,
            ":method": method,
            ...headers,
          });
          await answerTo(stream.writable ? stream.end(content) : stream);
        } else await sendOverHttp1(proxy.ports[listener], path, method, headers, content);
        return path;
      };
      const attempts = fc.sample(fc.noBias(attempt), runs(1500));
      const paths = [];
      for (let start = 0; start < attempts.length; start += BATCH)
        paths.push(...(await Promise.all(attempts.slice(start, start + BATCH).map(send))));
      expect(wronglyIn(paths)).toEqual([]);
      const passed = new Set(
        paths.filter((path) => reached.has(path)).map((path) => path.split("/")[1]),
      );
      expect(passed).toEqual(new Set(["http", "http-body", "grpc", "grpc-body", "keys"]));
      await expectAlive();
    },
    SLOW,
  );

  test.each([
    ["slow", "hang"],
    ["slow", "reset"],
    ["slow", "late"],
    ["keys", "late"],
  ])("outlives a crowd at %s, whose peer's manner is %s", async (name, manner) => {
    const path = `/${name}/${count++}/${manner}`;
    const headers = { ":path": path, authorization: `Bearer ${TOKENS.keys}`, ...SPECIAL[0] };
    await crowd(proxy.ports.edge, CROWD, headers);
    await expectAlive();
    expect(wronglyIn([path])).toEqual([]);
  });
});
