// Each flaw that Envoy, Istio or gRPC has had in authorization, tried against celgate.

import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { celgate, deployed, lua, useEnvoy } from "../support/envoy.js";
import { allow, configurationOf, deny, get, simulate } from "../support/policy.js";
import { grpcService } from "../support/services.js";
import { bearer, ISSUER, now, signer } from "../support/tokens.js";

const key = signer("ES256");
const service = await grpcService(async ({ path }) => {
  if (path === "/slow") await sleep(200);
  return { status: { code: ["/in", "/slow"].includes(path) ? 0 : 7 } };
});

const RULES = {
  default: "allow",
  rules: [
    deny('request.url_path.startsWith("/admin/")'),
    deny('request.hostname == "internal.test"'),
    deny('request.url_path == "/secure" && request.scheme == "http"'),
    deny('headers[?"x-role"].orValue("") == "admin"'),
    deny('headers[?"x-agent"].orValue("").matches("^evil.*bot$")'),
    deny('request.query_params[?"who"].orValue("") == "a\\x00b"'),
    deny('"x-debug" in headers'),
    allow('request.url_path == "/as"', { headers: { "x-user": "request.query_params.name" } }),
  ],
};

/** It would let a request in if the client could make the check fail. */
const forgiving = deployed({
  filters: {
    authz: {
      external: { url: service.url, protocol: "grpc", timeout: "10s", failureModeAllow: true },
    },
  },
  rules: [{ expr: true, filters: ["authz"] }],
});

const nesting = lua(`function envoy_on_request(handle)
  local value = "leaf"
  for _ = 1, tonumber(handle:headers():get("x-depth")) do value = {value} end
  handle:streamInfo():dynamicMetadata():set("ns", "deep", value)
end`);

const proxy = useEnvoy(() => ({
  listeners: {
    rules: {
      filters: [celgate(RULES)],
      manager: {
        http_protocol_options: { accept_http_10: true, default_host_for_http_10: "internal.test" },
      },
    },
    limits: {
      filters: [celgate(RULES)],
      route: { route: undefined, direct_response: { status: 200 } },
      manager: {
        max_request_headers_kb: 1024,
        common_http_protocol_options: { max_headers_count: 5000 },
      },
    },
    check: forgiving,
    connect: {
      ...forgiving,
      route: {
        match: { connect_matcher: {} },
        route: { cluster: "echo", upgrade_configs: [{ upgrade_type: "CONNECT" }] },
      },
    },
    metadata: [
      nesting,
      celgate({ default: "allow", rules: [deny("metadata.ns.deep != metadata.ns.deep")] }),
    ],
    jwt: deployed({
      filters: { api: { jwt: { issuer: ISSUER, audience: "shop", jwks: { keys: [key.jwk] } } } },
      rules: [
        allow('request.url_path == "/open"'),
        { expr: true, filters: ["api"], headers: { "x-user": "auth.subject" } },
      ],
    }),
  },
}));

const send = (listener, target, ...headers) => proxy.send(listener, target, { headers });
const status = async (...args) => (await send(...args)).status;

/** The status that these very bytes get. */
async function raw(listener, line, ...headers) {
  const socket = connect(proxy.ports[listener], "127.0.0.1");
  socket.write([line, ...headers, "connection: close", "", ""].join("\r\n"), "latin1");
  return Number((await text(socket)).split(" ")[1]);
}

describe("a deny rule holds", () => {
  test.each([
    ["CVE-2020-25017, a later repeat", "/", ["x-role: user", "x-role: admin"], 403],
    ["CVE-2026-26308, repeats joined", "/", ["x-role: admin", "x-role: user"], 403],
    ["CVE-2019-9901, a dot segment", "/a/../admin/x", [], 400],
    ["CVE-2021-29492, an escaped slash", "/admin%2Fx", [], 403],
    ["ISTIO-SECURITY-2021-005, an escaped backslash", "/admin%5Cx", [], 403],
    ["ISTIO-SECURITY-2021-005, two slashes", "//admin/x", [], 403],
    ["CVE-2026-73551, a dot segment with a parameter", "/a/..;x/admin/x", [], 400],
    ["CVE-2026-73511 and CVE-2026-73553, parameters", "/admin;v=1/x", [], 403],
    ["CVE-2021-39155, the host's case", "/", ["host: INTERNAL.test"], 403],
    ["ISTIO-SECURITY-2021-008, the host's port", "/", ["host: internal.test.:8080"], 403],
    ["CVE-2026-73552, bytes that are not UTF-8", "/", ["x-agent: evil\xff\xc3bot"], 403],
    ["CVE-2019-9900 and CVE-2026-47778, a NUL in a value", "/?who=a%00b", [], 403],
    ["CVE-2019-18802, trailing white space", "/", ["x-role: admin \t"], 403],
    ["CVE-2023-27487, a forged original path", "/admin/x", ["x-envoy-original-path: /"], 403],
    ["an empty header, which is not an absent one", "/", ["x-debug;"], 403],
  ])("against %s", async (_, target, headers, expected) => {
    expect(await status("rules", target, ...headers)).toBe(expected);
  });

  test("against CVE-2023-35944, the scheme's case", async () => {
    expect(await raw("rules", "GET hTTp://a/secure HTTP/1.1", "host: a")).toBe(403);
  });

  test("and lets the harmless twins pass", async () => {
    expect(await status("rules", "/admins?who=a", "x-role: user", "x-role: guest")).toBe(200);
  });
});

// Envoy answers these itself, but another host, or another setting, may hand them to the filter.
test.each([
  ["CVE-2021-32779 and CVE-2021-39156, a fragment", get("/secure#x"), "celgate_malformed_path"],
  ["CVE-2026-33186, no leading slash", get("admin/x"), "celgate_malformed_path"],
  ["CVE-2019-9900, a NUL in a header", get("/", [["x-agent", "evil\0bot"]]), "celgate_denied{#5}"],
  ["OPTIONS *", get("*", [["x-role", "admin"]]), "celgate_denied{#4}"],
])("the filter itself refuses %s", (_, request, details) => {
  expect(simulate(configurationOf(RULES)).send(request).reply?.details).toBe(details);
});

test("CVE-2020-25017: a header that a rule sets replaces every copy, even with an empty value", async () => {
  const { upstream } = await send("rules", "/as?name=", "x-user: a", "x-user: b");
  expect(upstream.headers["x-user"]).toBe("");
});

test("CVE-2023-27493: a value with CR, LF or NUL is never set", async () => {
  for (const name of ["a%0Db", "a%0Ab", "a%00b"])
    expect((await send("rules", `/as?name=${name}`)).details).toMatch(/^celgate_header_error/);
});

test("CVE-2021-32777: a service sees every repeat", async () => {
  expect(await status("check", "/in", "x-a: 1", "x-a: 2")).toBe(200);
  expect(service.seen.at(-1).request.http.headers["x-a"]).toBe("1,2");
});

test("CVE-2023-27488 and CVE-2024-23324: bytes that are not UTF-8 cannot make a check fail open", async () => {
  expect((await send("check", "/out?%ff", "x-a: \xc3\x28\xff")).details).toMatch(
    /^celgate_filter_denied/,
  );
});

test("CVE-2026-73547: a CONNECT without a path is checked", async () => {
  expect(await raw("connect", "CONNECT localhost:443 HTTP/1.1", "host: localhost:443")).toBe(403);
  expect(service.seen.at(-1).request.http.method).toBe("CONNECT");
});

test("CVE-2026-47205: the reply for a client that has left goes to no other", async () => {
  await proxy.send("check", "/slow", { options: ["-m", "0.1"] });
  for (let i = 0; i < 10; i++) expect(await status("check", "/out")).toBe(403);
  expect(await status("check", "/in")).toBe(200);
});

test("CVE-2026-48042: deep JSON in a signed token is refused", async () => {
  const claims = (depth) =>
    `{"iss":"${ISSUER}","aud":"shop","sub":"a","exp":${now() + 600},"x":${"[".repeat(depth)}${"]".repeat(depth)}}`;
  expect(await status("jwt", "/", await bearer(key.sign(claims(5))))).toBe(200);
  expect(await status("jwt", "/", await bearer(key.sign(claims(15_000))))).toBe(401);
});

test("Envoy 1.40's change to jwt_authn: a claim's header cannot be forged on an open route", async () => {
  expect((await send("jwt", "/open", "x-user: root")).upstream.headers["x-user"]).toBeUndefined();
});

describe("odd requests", () => {
  test.each([
    ["thousands of headers", Array.from({ length: 4900 }, (_, i) => `x-${i}: ${i}`)],
    ["thousands of repeats", Array(4900).fill("x-role: user")],
    ["a megabyte in one header", [`x-agent: evil${"b".repeat(1_000_000)}`]],
    ["a name longer than a byte can count", [`x-role${"e".repeat(256)}: admin`]],
  ])("with %s are decided by their last header", async (_, headers) => {
    const decide = (last) => raw("limits", "GET / HTTP/1.1", "host: a", ...headers, last);
    expect([await decide("x-role: user"), await decide("x-role: admin")]).toEqual([200, 403]);
  });

  test("HTTP/1.0 is decided, with Envoy's default host if it names none", async () => {
    expect(await raw("rules", "GET / HTTP/1.0", "host: a")).toBe(200);
    expect(await raw("rules", "GET / HTTP/1.0")).toBe(403);
  });

  test("a target in absolute form is decided by its own host", async () => {
    expect(await raw("rules", "GET http://internal.test/ HTTP/1.1", "host: a")).toBe(403);
  });

  test("metadata nested past the limit denies", async () => {
    expect([
      await status("metadata", "/", "x-depth: 10"),
      await status("metadata", "/", "x-depth: 90"),
    ]).toEqual([200, 403]);
  });
});
