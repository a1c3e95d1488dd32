// The same services behind Envoy's ext_authz filter and behind celgate. Each difference that these
// tests allow for is listed in docs/external.md.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { typed } from "../../../src/render/envoy-parts.js";
import { message } from "../../../src/simulator/protobuf.js";
import { curl } from "../../support/curl.js";
import { deployed, isEnvoy136, lua, useEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { grpcService, httpService, option } from "../../support/services.js";

const tls = mutualTls(scratch());

const HTTP_REPLIES = {
  allow: {
    headers: {
      "x-user": "alice",
      "x-team-a": "1",
      "x-unlisted": "1",
      "x-tag": "new",
      "x-session": "renewed",
      "x-envoy-auth-headers-to-remove": "x-drop, Host,:path",
    },
  },
  "no-content": { status: 204 },
  redirect: {
    status: 302,
    headers: { location: "https://login/", "set-cookie": ["a=1", "b=2"], "x-why": "login" },
  },
  json: {
    status: 401,
    headers: { "content-type": "application/json", "www-authenticate": "Bearer" },
    body: '{"error":"who?"}',
  },
  broken: { status: 500, body: "a stack trace" },
};

const GRPC_REPLIES = {
  empty: {},
  allow: {
    status: { code: 0 },
    ok_response: {
      headers: [
        option("X-User", "alice"),
        option("x-seen", "mine", { append_action: 0 }),
        option("x-list", "b", { append: { value: true } }),
        option("x-empty", ""),
      ],
      headers_to_remove: ["x-drop", "host", ":path"],
      response_headers_to_add: [
        option("set-cookie", "a=1"),
        option("set-cookie", "b=2"),
        option("content-type", "text/x", { append_action: 2 }),
        option("x-content-type-options", "no", { append_action: 1 }),
        option("x-new", "no", { append_action: 3 }),
      ],
    },
  },
  query: {
    ok_response: {
      query_parameters_to_set: [{ key: "z", value: "new" }],
      query_parameters_to_remove: ["b"],
    },
  },
  bare: { status: { code: 7 } },
  denied: {
    status: { code: 16 },
    denied_response: {
      status: { code: 302 },
      headers: [
        option("location", "/login"),
        option("set-cookie", "a=1"),
        option("set-cookie", "b=2"),
      ],
      body: "log in",
    },
  },
  "denied-ok": {
    status: { code: 7 },
    denied_response: { status: { code: 200 }, body: "a page of my own" },
  },
  "mixed-up": { status: { code: 7 }, ok_response: { headers: [option("x-user", "alice")] } },
  // Protobuf merges a message that occurs twice.
  "status-twice": Buffer.from(message([1, message([1, 7])], [1, message([2, "no"])])),
  "ok-twice": Buffer.from(message([3, message([5, "x-drop"])], [3, message([5, "x-secret"])])),
};

const caseOf = (path) => /case\/([\w-]+)/.exec(path)[1];

const http = await httpService(async ({ path }, response) => {
  if (caseOf(path) === "reset") return void response.destroy();
  return caseOf(path) === "slow" ? sleep(1500, {}) : HTTP_REPLIES[caseOf(path)];
});
const grpc = await grpcService(({ path }) => {
  if (caseOf(path) === "broken") throw { code: 13, details: "broken" };
  return caseOf(path) === "slow" ? sleep(1500, {}) : GRPC_REPLIES[caseOf(path)];
});

const patterns = (...globs) => ({
  patterns: globs.map((glob) =>
    glob.endsWith("*") ? { prefix: glob.slice(0, -1) } : { exact: glob },
  ),
});
const extAuthz = (fields) => ({
  name: "authz",
  typed_config: typed("envoy.extensions.filters.http.ext_authz.v3.ExtAuthz", {
    status_on_error: { code: 503 },
    ...fields,
  }),
});
const ours = (name, external) =>
  deployed({
    unroutedHeaders: [
      ":path",
      "x-drop",
      "x-seen",
      "x-list",
      "x-secret",
      "x-user",
      "x-empty",
      "x-envoy-auth-failure-mode-allowed",
    ],
    filters: { [name]: { external: { timeout: "700ms", statusOnError: 503, ...external } } },
    rules: [{ expr: true, filters: [name] }],
  });

const METADATA = lua(
  'function envoy_on_request(h) h:streamInfo():dynamicMetadata():set("ns", "k", {a = {1.5, true}, b = "x"}); h:streamInfo():dynamicMetadata():set("private", "k", 1) end',
);

function pair(protocol, variant, external, native, listener = {}) {
  const made = ours(protocol, external);
  const rest = {
    route: { metadata: { filter_metadata: { team: { name: "shop" } } } },
    ...listener,
  };
  return {
    [`ours ${protocol} ${variant}`]: { ...made, filters: [METADATA, ...made.filters], ...rest },
    [`native ${protocol} ${variant}`]: { filters: [METADATA, extAuthz(native)], ...rest },
  };
}

const proxy = useEnvoy(() => {
  const overHttp = {
    external: {
      url: http.url,
      pathPrefix: "/check",
      requestHeaders: ["x-tenant", "x-trace-*"],
      addHeaders: { "x-via": "proxy" },
      upstreamHeaders: ["x-user", "x-team-*"],
      appendedHeaders: ["x-tag"],
      responseHeaders: ["x-session"],
    },
    native: {
      allowed_headers: patterns("x-tenant", "x-trace-*"),
      http_service: {
        server_uri: { uri: "authz", cluster: "celgate_http", timeout: "0.7s" },
        path_prefix: "/check",
        authorization_request: { headers_to_add: [{ key: "x-via", value: "proxy" }] },
        authorization_response: {
          allowed_upstream_headers: patterns("x-user", "x-team-*"),
          allowed_upstream_headers_to_append: patterns("x-tag"),
          allowed_client_headers_on_success: patterns("x-session"),
        },
      },
    },
  };
  const overGrpc = {
    external: {
      url: grpc.url,
      protocol: "grpc",
      addHeaders: { "x-via": "proxy" },
      withheldHeaders: ["x-secret"],
      metadataNamespaces: ["ns"],
      routeMetadataNamespaces: ["team"],
      includePeerCertificate: true,
    },
    native: {
      grpc_service: {
        envoy_grpc: { cluster_name: "celgate_grpc" },
        timeout: "0.7s",
        initial_metadata: [{ key: "x-via", value: "proxy" }],
      },
      disallowed_headers: patterns("x-secret"),
      metadata_context_namespaces: ["ns"],
      route_metadata_context_namespaces: ["team"],
      include_peer_certificate: true,
      include_tls_session: true,
    },
  };
  const variants = (protocol, { external, native }) => ({
    ...pair(protocol, "plain", external, native),
    ...pair(
      protocol,
      "open",
      { ...external, failureModeAllow: true, failureModeAllowHeader: true },
      { ...native, failure_mode_allow: true, failure_mode_allow_header_add: true },
    ),
    ...pair(
      protocol,
      "whole",
      { ...external, body: { maxBytes: 8 } },
      { ...native, with_request_body: { max_request_bytes: 8 } },
    ),
    ...pair(
      protocol,
      "partial",
      { ...external, body: { maxBytes: 8, allowPartial: true } },
      { ...native, with_request_body: { max_request_bytes: 8, allow_partial_message: true } },
    ),
  });
  return {
    listeners: {
      ...variants("http", overHttp),
      ...variants("grpc", overGrpc),
      ...pair("grpc", "mesh", overGrpc.external, overGrpc.native, {
        manager: { use_remote_address: false },
      }),
      ...pair("grpc", "tls", overGrpc.external, overGrpc.native, tls.listener),
    },
  };
});

function without(object, ...keys) {
  return (
    object && Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)))
  );
}

/** What the service saw, less what differs from one request to the next and the known differences. */
function serviceView(check) {
  if (!check?.request)
    return check && { ...check, headers: without(check.headers, "x-forwarded-for") };
  const { source, destination, request, metadata, ...rest } = check;
  const peer = ({ address, ...others }) => ({
    ip: address.socket_address.address,
    hasPort: address.socket_address.port_value > 0,
    ...others,
  });
  const fields = without(request.http, "id");
  const headers = without(fields.headers, "x-request-id");
  const contexts = Object.entries(rest).filter(([, context]) => Object.keys(context).length > 0);
  return {
    source: peer(source),
    destination: peer(destination),
    recent: Math.abs(request.time.seconds - Date.now() / 1000) < 60,
    http: { ...fields, headers },
    via: metadata["x-via"],
    ...Object.fromEntries(contexts),
  };
}

const HEADERS = [
  "host: shop.test",
  "authorization: Bearer t",
  "x-tenant: a",
  "x-tenant: b",
  "x-trace-id: 7",
  "x-secret: s",
  "x-drop: 1",
  "x-seen: client",
  "x-list: a",
  "x-odd: caf\xe9",
];

async function observe(side, protocol, variant, name, options = []) {
  const service = protocol === "http" ? http : grpc;
  service.seen.length = 0;
  const origin = `${variant === "tls" ? "https://localhost" : "http://127.0.0.1"}:${proxy.ports[`${side} ${protocol} ${variant}`]}`;
  const reply = await curl(origin, `/case/${name}?a=1&b=2&z=3`, { headers: HEADERS, options });
  const reached = reply.body.startsWith('{"method"');
  return {
    service: serviceView(service.seen[0]),
    upstream: reached
      ? { ...reply.upstream, headers: without(reply.upstream.headers, "x-request-id") }
      : undefined,
    client: {
      status: reply.status,
      body: reached ? "" : reply.body,
      headers: reply.pairs
        .filter(([header]) => !/^(date|x-test-details|x-envoy-upstream-service-time)$/.test(header))
        .sort(),
    },
  };
}

async function expectParity(protocol, variant, name, status, options) {
  const native = await observe("native", protocol, variant, name, options);
  if (native.service?.source?.certificate && isEnvoy136()) delete native.service.source.certificate;
  expect(await observe("ours", protocol, variant, name, options)).toEqual(native);
  expect(native.client.status).toBe(status);
  return native;
}

describe("over HTTP", () => {
  test.each([
    ["allow", 200],
    ["no-content", 204],
    ["redirect", 302],
    ["json", 401],
    ["broken", 503],
    ["reset", 503],
    ["slow", 503],
  ])("%s", (name, status) => expectParity("http", "plain", name, status));
});

describe("over gRPC", () => {
  test.each([
    ["empty", 200],
    ["allow", 200],
    ["query", 200],
    ["bare", 403],
    ["denied", 302],
    ["denied-ok", 200],
    ["mixed-up", 403],
    ["status-twice", 403],
    ["ok-twice", 200],
    ["broken", 503],
    ["slow", 503],
  ])("%s", (name, status) => expectParity("grpc", "plain", name, status));

  test("behind a proxy that names the caller's service", async () => {
    const named = ["-H", "x-envoy-downstream-service-cluster: orders"];
    const { service } = await expectParity("grpc", "mesh", "empty", 200, named);
    expect(service.source.service).toBe("orders");
  });

  test("with mTLS", async () => {
    const { service } = await expectParity("grpc", "tls", "empty", 200, tls.clientOptions);
    expect(service).toMatchObject({
      source: { principal: "spiffe://shop/client" },
      tls_session: { sni: "localhost" },
    });
  });
});

describe.each(["http", "grpc"])("over %s", (protocol) => {
  test("failureModeAllow lets a failure in, and marks it", async () => {
    const { upstream } = await expectParity(protocol, "open", "broken", 200);
    expect(upstream.headers["x-envoy-auth-failure-mode-allowed"]).toBe("true");
  });

  test.each([
    ["whole", "1234567", 200],
    ["whole", "123456789", 413],
    ["partial", "1234567", 200],
    ["partial", "123456789", 200],
  ])("a %s body of %s", async (variant, body, status) => {
    await expectParity(protocol, variant, "allow", status, ["-d", body]);
  });
});
