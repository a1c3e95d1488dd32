// A call between Envoy and Wasm costs more than the rules do, so each path's calls are pinned here.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  GRANT_ACCESS_TOKEN,
  GRANT_CLAIMS,
  GRANT_ID_TOKEN,
  GRANT_LEASE,
  GRANT_SCOPE,
  GRANT_SESSION,
  GRANT_SUBJECT,
} from "../../../assembly/format/service.js";
import { modulePath } from "../../../src/node/platform.js";
import { message, struct } from "../../../src/simulator/protobuf.js";
import { allow, behind, configurationOf, deny, get, simulate } from "../../support/policy.js";
import { ISSUER, signer } from "../../support/tokens.js";

const HEADERS = "get_header_map_pairs";
const PROPERTY = "get_property";
const RESUMING = ["set_effective_context", PROPERTY];
const CLOCK = "get_current_time_nanoseconds";

/** The calls of the same request, sent twice. */
function callsOf(document, request, around) {
  const filter = simulate(configurationOf(document), "celgate.wasm");
  return [1, 2].map(() =>
    filter.send(request, around).hostCalls.map((name) => name.replace("proxy_", "")),
  );
}

test("the module is small, and exports no callback that every request would pay for in vain", () => {
  const bytes = readFileSync(modulePath("celgate.wasm"));
  const names = WebAssembly.Module.exports(new WebAssembly.Module(bytes)).map(({ name }) => name);
  expect(bytes.length).toBeLessThanOrEqual(205_000);
  expect(
    names
      .filter((name) => name.startsWith("proxy_on_"))
      .map((name) => name.slice(9))
      .sort(),
  ).toEqual([
    "configure",
    "context_create",
    "grpc_close",
    "grpc_receive",
    "http_call_response",
    "memory_allocate",
    "request_body",
    "request_headers",
    "request_trailers",
    "response_headers",
    "tick",
  ]);
});

test.each([
  ["an allow", allow("true"), []],
  ["a denial", deny("true"), ["log", "send_local_response"]],
  [
    "an allow that sets a header",
    allow("true", { headers: { "x-a": "1" } }),
    ["set_property", "add_header_map_value"],
  ],
  [
    "a rule on cookies and the query",
    allow('!("a" in request.cookies) && size(request.query_params) == 0'),
    [],
  ],
  ["a rule on metadata", allow("!has(metadata.a) && !has(metadata.b)"), [PROPERTY]],
])("%s", (_, rule, more) => {
  const calls = [HEADERS, ...more];
  expect(callsOf({ rules: [rule] }, get("/", [], { metadata: Buffer.alloc(0) }))).toEqual([
    calls,
    calls,
  ]);
});

test("a JWT's signature is checked once", async () => {
  const { jwk, sign } = signer("RS256");
  const jwt = { issuer: ISSUER, audience: "shop", jwks: { keys: [jwk] } };
  expect(callsOf(behind({ jwt }), get("/", [["authorization", `Bearer ${await sign()}`]]))).toEqual(
    [
      [HEADERS, CLOCK, "call_foreign_function"],
      [HEADERS, CLOCK],
    ],
  );
});

test("an API key", () => {
  const key = "k".repeat(32);
  const apiKey = { keys: { a: { sha256: createHash("sha256").update(key).digest("hex") } } };
  expect(callsOf(behind({ apiKey }), get("/", [["x-api-key", key]]))[1]).toEqual([HEADERS]);
});

test.each([
  ["http", [HEADERS, "http_call", ...RESUMING, HEADERS, "continue_stream"]],
  [
    "grpc",
    [
      HEADERS,
      PROPERTY,
      PROPERTY,
      PROPERTY,
      CLOCK,
      PROPERTY,
      "grpc_call",
      ...RESUMING,
      "get_buffer_bytes",
      "continue_stream",
    ],
  ],
])("a check over %s", (protocol, calls) => {
  const document = behind({ external: { url: "http://127.0.0.1:1", protocol } });
  const around = {
    http: () => ({ headers: [[":status", "200"]], body: Buffer.alloc(0) }),
    grpc: () => Buffer.from([0x0a, 0]),
  };
  expect(callsOf(document, get("/"), around)[1]).toEqual(calls);
});

test("a session is asked for once in a lease", () => {
  const oauth2 = {
    issuer: "https://id",
    clientID: "shop",
    clientSecret: { env: "S" },
    origins: ["http://shop.localhost"],
  };
  const grant = struct({
    [GRANT_LEASE]: "30000",
    [GRANT_SESSION]: "s".repeat(43),
    [GRANT_SUBJECT]: "alice",
    [GRANT_SCOPE]: "",
    [GRANT_CLAIMS]: "{}",
    [GRANT_ACCESS_TOKEN]: "a",
    [GRANT_ID_TOKEN]: "i",
  });
  const around = { grpc: () => message([1, message()], [3, message()], [4, grant]) };
  const { headers } = get("/", [["cookie", `celgate_f=${"s".repeat(43)}`]]);
  const request = { headers: headers.with(0, [":authority", "shop.localhost"]) };
  const [first, second] = callsOf(behind({ oauth2 }), request, around);
  expect(first).toContain("grpc_call");
  expect(second).toEqual([HEADERS, CLOCK, "set_property", "remove_header_map_value"]);
});

test("a property is read only when a rule reaches it, once", () => {
  const ranges = Array.from({ length: 100 }, (_, i) =>
    deny(`cidr("10.${i}.0.0/16").containsIP(source.ip)`),
  );
  const filter = simulate(
    configurationOf({
      rules: [
        allow('request.url_path == "/open"'),
        ...ranges,
        allow('source.address != "" && xds.node.id == "n"'),
      ],
    }),
    "celgate.wasm",
  );
  const properties = {
    "source.address": Buffer.from("192.0.2.1:5"),
    "xds.node.id": Buffer.from("n"),
  };
  const calls = (target) =>
    filter
      .send(get(target, [], properties))
      .hostCalls.map((name) => name.replace("proxy_get_", ""));
  expect(calls("/open")).toEqual(["header_map_pairs"]);
  expect(calls("/other")).toEqual(["header_map_pairs", "property", "property"]);
  expect(calls("/%6Fther%2F")).toEqual(["header_map_pairs", "property"]);
});
