// An Envoy with a route for each chain, and the services that they call.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach } from "vitest";
import { deployed, lua, useEnvoy } from "../../support/envoy.js";
import { certificate, mutualTls, scratch } from "../../support/files.js";
import { grpcService, httpService, NOWHERE, option } from "../../support/services.js";

export const files = scratch();
const tls = mutualTls(files);
const stranger = certificate(files, "stranger");

/** The filter `a` does what the request's `x-a` says: a status, or "reset". */
export const service = await httpService(({ path, headers }, response) => {
  const name = path.split("/")[1];
  const wanted = headers[`x-${name}`] ?? "200";
  if (wanted === "reset") return void response.destroy();
  return {
    status: Number(wanted),
    headers: { [`x-from-${name}`]: "yes", "x-role": name },
    body: `${name} says ${wanted}`,
  };
});

const GRPC_REPLIES = {
  garbage: Buffer.from("\x0a\xff\xff", "latin1"),
  "wrong-type": Buffer.from("\x08\x07", "latin1"),
  injection: { ok_response: { headers: [option("x-user", "a\r\nx-admin: 1")] } },
  "query-injection": {
    ok_response: { query_parameters_to_set: [{ key: "a", value: "1&admin=1" }] },
  },
  rewrite: { ok_response: { headers: [option(":path", "/rewritten?x"), option("host", "inner")] } },
  gold: {
    dynamic_metadata: { fields: { plan: { stringValue: "gold" }, seats: { numberValue: 3 } } },
  },
};

export const grpc = await grpcService(({ headers }) => {
  if (/^\d+$/.test(headers["x-grpc"])) throw { code: Number(headers["x-grpc"]) };
  return GRPC_REPLIES[headers["x-grpc"]] ?? {};
});

export const secure = await httpService(() => ({}), {
  key: readFileSync(tls.server.key),
  cert: readFileSync(tls.server.cert),
  ca: readFileSync(tls.authority.cert),
  requestCert: true,
});
const slow = await httpService(() => sleep(300, {}));

const named = (name, more) => ({
  external: {
    url: service.url,
    timeout: "5s",
    pathPrefix: `/${name}`,
    requestHeaders: ["x-*"],
    upstreamHeaders: [`x-from-${name}`],
    ...more,
  },
});
const overGrpc = (more) => ({
  external: { url: grpc.url, protocol: "grpc", timeout: "5s", ...more },
});
export const identity = { certificate: tls.client.cert, key: tls.client.key };

const IS_TWO = 'headers[?"x-n"].orValue("") == "2"';

const CHAINS = {
  both: { filters: ["a", "b"] },
  either: { filters: [{ anyOf: ["a", "b"] }, "c"] },
  "skipped-branches": {
    filters: [
      {
        anyOf: [
          { name: "a", when: '"x-a" in headers' },
          { name: "b", when: '"x-b" in headers' },
        ],
      },
      "c",
    ],
  },
  skipped: { filters: [{ name: "a", when: '"x-a" in headers' }] },
  anonymous: { filters: [{ name: "a", when: '"x-a" in headers' }], anonymous: true },
  optional: { filters: [{ name: "a", onDeny: "continue" }] },
  fallback: { filters: [{ name: "a", onDeny: "continue", onAllow: "break" }, "b"] },
  "sees-edits": { filters: ["a", { name: "b", when: '"x-from-a" in headers' }] },
  "failing-when": {
    filters: ["a", { name: "b", when: 'int(headers[?"x-n"].orValue("")) > 0', onDeny: "continue" }],
  },
  "any-reading": {
    filters: [
      "a",
      {
        name: "b",
        when: 'headers[?"x-n"].orValue("") == "2" || request.url_path.endsWith("/admin")',
      },
    ],
  },
  shortcut: { filters: [{ name: "a", when: IS_TWO, onAllow: "break" }, "b"] },
  "branch-shortcut": { filters: [{ anyOf: [{ name: "a", when: IS_TWO }], onAllow: "break" }, "b"] },
  required: {
    filters: ["a"],
    require: 'auth.metadata["x-role"] == "a" && headers[?"x-n"].orValue("1") in ["1", "1,2"]',
    response: { status: 404 },
  },
  metadata: {
    filters: ["a", "grpc"],
    require: 'auth.metadata.plan == "gold" && !has(auth.subject) && auth.scopes == []',
    headers: {
      "x-plan":
        '"%s %d %s".format([auth.metadata.plan, auth.metadata.seats, auth.metadata["x-role"]])',
    },
  },
  extensions: { filters: [{ name: "grpc", contextExtensions: { route: "mine" } }] },
  ...Object.fromEntries(
    [
      "open",
      "grpc",
      "grpc-open",
      "down",
      "down-open",
      "secure",
      "distrusted",
      "misnamed",
      "anonymous-tls",
      "existing",
      "unknown",
      "limited",
      "override",
    ].map((name) => [name, { filters: [name] }]),
  ),
};

export const proxy = useEnvoy(() => {
  const made = deployed({
    default: "allow",
    identityHeaders: ["x-user"],
    filters: {
      a: named("a", { metadataHeaders: ["x-role"] }),
      b: named("b"),
      c: named("c", { requestHeaders: ["x-c"], upstreamHeaders: ["x-team-*"] }),
      open: named("open", { failureModeAllow: true }),
      override: {
        external: {
          url: service.url,
          pathOverride: "/fixed",
          denialHeaders: ["x-role"],
          requestHeaders: ["x-fixed"],
          addLinkerdHeader: true,
          timeout: "5s",
        },
      },
      grpc: overGrpc({ contextExtensions: { route: "any", team: "shop" } }),
      "grpc-open": overGrpc({
        failureModeAllow: true,
        metadataNamespaces: ["ns"],
        body: { maxBytes: 100 },
      }),
      down: { external: { url: NOWHERE, statusOnError: 502 } },
      "down-open": { external: { url: NOWHERE, protocol: "grpc", failureModeAllow: true } },
      secure: {
        external: { url: secure.url, timeout: "5s", tls: { ca: tls.authority.cert, ...identity } },
      },
      distrusted: {
        external: { url: secure.url, timeout: "5s", tls: { ca: stranger.cert, ...identity } },
      },
      misnamed: {
        external: {
          url: secure.url,
          timeout: "5s",
          tls: { ca: tls.authority.cert, serverName: "other.test", ...identity },
        },
      },
      "anonymous-tls": {
        external: { url: secure.url, timeout: "5s", tls: { ca: tls.authority.cert } },
      },
      existing: { external: { cluster: "celgate_a", pathPrefix: "/existing", timeout: "5s" } },
      unknown: { external: { cluster: "nobody", failureModeAllow: true } },
      limited: {
        external: {
          url: slow.url,
          timeout: "5s",
          statsName: "limited",
          circuitBreakers: { maxConnections: 1, maxPendingRequests: 1 },
        },
      },
    },
    rules: [
      { name: "as-sent", expr: 'request.url_path == "/%62oth"', filters: ["b"] },
      ...Object.entries(CHAINS).map(([name, rule]) => ({
        name,
        expr: `request.url_path.matches("^/${name}(/|$)")`,
        ...rule,
      })),
    ],
  });
  const copy = lua(
    'function envoy_on_request(h) h:streamInfo():dynamicMetadata():set("ns", "odd", h:headers():get("x-odd") or "") end',
  );
  return { listeners: { main: { ...made, filters: [copy, ...made.filters] } } };
});

export const send = (target, ...headers) => proxy.send("main", target, { headers });
export const called = () => service.seen.map(({ path }) => path.split("/")[1]).join(" ");
export const edits = ({ upstream }) =>
  Object.keys(upstream.headers)
    .filter((name) => name.startsWith("x-from-"))
    .join(" ");

beforeEach(() => {
  service.seen.length = 0;
});
