// The same expressions and requests, through Envoy's own CEL filter and through celgate.
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { nativeRbac } from "../../bench/native-rbac.js";
import { REQUEST_DECLARATIONS } from "../../src/model/attributes.js";
import { typed } from "../../src/render/envoy-parts.js";
import { curl } from "../support/curl.js";
import { celgate, isEnvoy136, lua, useEnvoy } from "../support/envoy.js";
import { mutualTls, scratch } from "../support/files.js";
import { allow } from "../support/policy.js";

const tls = mutualTls(scratch());
const { authority, client } = tls;
const digest = new X509Certificate(readFileSync(client.cert)).fingerprint256
  .replaceAll(":", "")
  .toLowerCase();

/** Each is true of the mTLS request below. */
const TRUE_WITH_MTLS = [
  'request.path == "/a%20b/c?x=1&y"',
  'request.url_path == "/a%20b/c"',
  'request.query == "x=1&y"',
  'request.host == "Shop.example.com:8443"',
  'request.scheme == "https"',
  'request.method == "GET"',
  'request["method"] == "GET"',
  'request.referer == "https://from/"',
  "has(request.referer)",
  '"referer" in request',
  'request.useragent == "agent/1"',
  "size(request.id) == 36",
  'request.protocol == "HTTP/2"',
  'request.headers["X-Name"] == "caf\u00e9"',
  'request.headers["x-empty"] == ""',
  '"x-empty" in request.headers',
  'request.headers["host"] == request.headers[":authority"]',
  'request.headers[request.headers["x-pick"]] == request.host',
  'request.headers[":path"] == request.path',
  "request.headers_bytes > 200 && request.headers_bytes < 600",
  'request.time > timestamp("2024-01-01T00:00:00Z") && request.time < timestamp("2090-01-01T00:00:00Z")',
  'source.address.startsWith("127.0.0.1:") && source.port > 1023',
  'destination.address.matches("^127.0.0.1:[0-9]+$") && destination.port != source.port',
  "type(connection.id) == uint",
  "connection.mtls",
  "connection.peer_certificate_valid",
  'connection.requested_server_name == "localhost"',
  'connection.tls_version == "TLSv1.3"',
  'connection.subject_peer_certificate == "CN=client,O=shop"',
  'connection.subject_local_certificate == "CN=server,O=shop"',
  'connection.dns_san_peer_certificate == "client.shop"',
  'connection.dns_san_local_certificate == "localhost"',
  'connection.uri_san_peer_certificate == "spiffe://shop/client"',
  'connection.uri_san_local_certificate == "spiffe://shop/server"',
  `connection.sha256_peer_certificate_digest == "${digest}"`,
  'connection.peer_certificate.startsWith("-----BEGIN")',
  "has(connection.uri_san_peer_certificate)",
  "has(connection.subject_peer_certificate)",
  "!has(connection.transport_failure_reason)",
  'metadata.filter_metadata["ns"]["text"] == "abcdefgh"',
  "metadata.filter_metadata.ns.number == 1.5",
  "metadata.filter_metadata.ns.whole == 3",
  "metadata.filter_metadata.ns.yes",
  'metadata.filter_metadata.ns.list == ["a", "b"]',
  'metadata.filter_metadata.ns.map.inner.deep == "x"',
  'has(metadata.filter_metadata) && !("none" in metadata.filter_metadata) && !has(metadata.filter_metadata.ns.none)',
  'filter_state["app.tenant"] == b"acme"',
  '"app.tenant" in filter_state && !("app.none" in filter_state)',
  "xds.listener_direction == 1",
  'xds.cluster_name == "echo"',
  'xds.route_name == "main"',
  'xds.virtual_host_name == "all"',
  'xds.filter_chain_name == "chain"',
  "xds.cluster_metadata.filter_metadata.team.tier == 2",
  "xds.route_metadata.filter_metadata.team.nothing == null",
  'xds.virtual_host_metadata.filter_metadata.team.level == "host"',
  'xds.listener_metadata.filter_metadata.team.level == "listener"',
  'request.headers["x-name"].matches("^caf.$") && size(request.headers["x-name"]) == 4',
  'request.time.getFullYear("+01:00") >= 2024',
];

const OTHERS = [
  'request.headers["x-absent"] == ""',
  'request.headers["x-absent"] == "" && false',
  'int(request.headers["x-name"]) > 0',
  "metadata.filter_metadata.ns.text == 1",
];

const NEWER_ATTRIBUTES = /request\.headers_bytes|connection\.peer_certificate/;

const EXPRESSIONS = [...TRUE_WITH_MTLS, ...OTHERS];

/** The header `x-case` picks an expression or its negation. Neither is true if it fails. */
const RULES = EXPRESSIONS.flatMap((text, i) => [
  `request.headers["x-case"] == "${i}" && (${text})`,
  `request.headers["x-case"] == "!${i}" && !(${text})`,
]);

const AHEAD = [
  lua(`function envoy_on_request(handle)
    local metadata = handle:streamInfo():dynamicMetadata()
    local values = {text = "abcdefgh", number = 1.5, whole = 3, big = 1234567, yes = true, list = {"a", "b"}, map = {inner = {deep = "x"}}}
    for key, value in pairs(values) do metadata:set("ns", key, value) end
    metadata:set("celgate", "x-id", "7")
    metadata:set("celgate", "ns", "hidden")
  end`),
  {
    name: "state",
    typed_config: typed("envoy.extensions.filters.http.set_filter_state.v3.Config", {
      on_request_headers: [
        {
          object_key: "app.tenant",
          factory_key: "envoy.string",
          format_string: { text_format_source: { inline_string: "acme" } },
        },
      ],
    }),
  },
];

const team = (fields) => ({ metadata: { filter_metadata: { team: fields } } });

function listener(filter, secure) {
  return {
    filters: [...AHEAD, filter],
    route: { name: "main", ...team({ nothing: null }) },
    host: team({ level: "host" }),
    chain: { name: "chain", ...(secure && tls.listener.chain) },
    listener: {
      traffic_direction: "INBOUND",
      ...(secure && tls.listener.listener),
      ...team({ level: "listener" }),
    },
  };
}

const OURS_ALONE = {
  "x-short":
    'metadata["x-id"] + " " + metadata.ns.text + " " + string(size(metadata)) + " " + metadata.map(key, key).sort().join(",")',
  "x-ips": 'source.ip + " " + destination.ip',
  "x-plugin": '[plugin_name, plugin_root_id, plugin_vm_id].join("/")',
  "x-id": "metadata.ns.big",
  // Envoy gives `xds.node` to Wasm filters, but not to RBAC.
  "x-node":
    '"%s".format([[xds.node.id, xds.node.cluster, xds.node.user_agent_name, xds.node.locality.region, xds.node.locality.zone, xds.node.metadata.LABELS]])',
  "x-node-has":
    '"%s".format([[has(xds.node.id), has(xds.node.locality.sub_zone), has(xds.node.user_agent_version)]])',
};

const proxy = useEnvoy(() => {
  const ours = celgate({ rules: RULES.map((expr) => allow(expr)) });
  return {
    bootstrap: {
      node: {
        id: "node-1",
        cluster: "edge",
        locality: { region: "eu", zone: "eu-1" },
        metadata: { LABELS: { app: "shop" } },
      },
    },
    listeners: {
      "native plain": listener(nativeRbac(RULES), false),
      "native tls": listener(nativeRbac(RULES), true),
      "ours plain": listener(ours, false),
      "ours tls": listener(ours, true),
      additions: listener(celgate({ rules: [allow("true", { headers: OURS_ALONE })] }), false),
    },
  };
});

const REQUESTS = {
  mtls: {
    transport: "tls",
    target: "/a%20b/c?x=1&y",
    protocol: "http2",
    headers: [
      "host: Shop.example.com:8443",
      "referer: https://from/",
      "user-agent: agent/1",
      "x-name: caf\xc3\xa9",
      "x-empty;",
      "x-pick: HOST",
    ],
    options: tls.clientOptions,
  },
  "TLS without a client certificate": {
    transport: "tls",
    target: "/?",
    headers: ["x-name: 5"],
    options: ["--cacert", authority.cert],
  },
  "a bare plain request": {
    transport: "plain",
    target: "/",
    method: "DELETE",
    headers: ["user-agent:"],
  },
};

async function truthOf(side, { transport, target, headers, ...rest }, index) {
  const origin = `${transport === "tls" ? "https://localhost" : "http://127.0.0.1"}:${proxy.ports[`${side} ${transport}`]}`;
  for (const [picked, truth] of [
    [`${index}`, true],
    [`!${index}`, false],
  ]) {
    const { status, error } = await curl(origin, target, {
      ...rest,
      options: ["-4", ...(rest.options ?? [])],
      headers: [...headers, `x-case: ${picked}`],
    });
    if (status === 200) return truth;
    expect({ status, error }).toEqual({ status: 403, error: "" });
  }
  return "error";
}

describe.each(Object.keys(REQUESTS))("%s", (name) => {
  test.each(EXPRESSIONS.map((text, i) => [text, i]))("%s", async (text, index) => {
    const [native, ours] = await Promise.all(
      ["native", "ours"].map((side) => truthOf(side, REQUESTS[name], index)),
    );
    expect(ours).toBe(native);
    if (name === "mtls" && TRUE_WITH_MTLS.includes(text))
      expect(ours).toBe(NEWER_ATTRIBUTES.test(text) && isEnvoy136() ? "error" : true);
  });
});

test("celgate's additions", async () => {
  expect((await proxy.send("additions", "/")).upstream.headers).toMatchObject({
    "x-short": "7 abcdefgh 3 celgate,ns,x-id",
    "x-ips": "127.0.0.1 127.0.0.1",
    "x-plugin": "celgate//celgate",
    "x-id": "1234567",
    "x-node": "[node-1, edge, envoy, eu, eu-1, {app: shop}]",
    "x-node-has": "[true, false, false]",
  });
});

test("no attribute is left out above", () => {
  const names = (name, { memberNames, member, refusal }) =>
    refusal
      ? []
      : memberNames
        ? memberNames.flatMap((one) => names(`${name}.${one}`, member(one)))
        : [name];
  const tried = [...EXPRESSIONS, ...Object.values(OURS_ALONE)].join();
  const untried = [...REQUEST_DECLARATIONS]
    .filter(([name]) => name !== "auth")
    .flatMap(([name, declaration]) => names(name, declaration))
    .filter((name) => !tried.includes(name));
  // Envoy has none of these, and other tests cover them.
  expect(untried).toEqual([
    ...["request.query_params", "request.hostname", "request.header_lines", "request.cookies"],
    ...["request.json", "request.form"],
    ...[
      "source.principal",
      "source.namespace",
      "source.service_account",
      "client.ip",
      "connection.peer_names",
    ],
  ]);
});
