import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import { PROTOCOLS } from "../support/curl.js";
import { celgate, useEnvoy } from "../support/envoy.js";
import { allow, deny } from "../support/policy.js";

const ADMIN = deny('request.url_path.startsWith("/admin/")');
const PATH_ATTRIBUTES = {
  url_path: "request.url_path",
  path: "request.path",
  header: 'headers[":path"]',
  computed: 'headers[":" + request.query_params[?"key"].orValue("path")]',
};

const proxy = useEnvoy(() => ({
  listeners: {
    ...Object.fromEntries(
      Object.entries(PATH_ATTRIBUTES).map(([name, attribute]) => [
        name,
        [celgate({ default: "allow", rules: [deny(`${attribute}.startsWith("/admin/")`)] })],
      ]),
    ),
    allowing: [
      celgate({
        rules: [
          allow('request.url_path.startsWith("/packages/")'),
          allow('request.url_path == "/caf%C3%A9/a%20b"'),
          allow('request.url_path.matches("^/ids/[^/]+$")', { encodedSlashes: "data" }),
          allow('request.url_path.matches("^/names/[^/]+$")'),
          allow('request.hostname == "shop.example.com"'),
        ],
      }),
    ],
    repeats: [
      celgate({
        default: "allow",
        rules: [
          deny('headers[?"x-role"].orValue("") in ["admin", "a,b"]'),
          deny('request.query_params[?"role"].orValue("") == "admin"'),
          deny('request.cookies[?"role"].orValue("") == "admin"'),
          deny('headers.exists(name, headers[name] == "secret")'),
          deny('request.url_path == "/both" && headers[?"x-n"].orValue("") == "2"'),
          deny('"x-agent" in headers && headers["x-agent"].matches("evil.*bot")'),
        ],
      }),
    ],
    ignoring: [
      celgate({
        default: "allow",
        ambiguity: "ignore",
        rules: [ADMIN, deny('headers[?"x-role"].orValue("") == "admin"')],
      }),
    ],
    mixed: [
      celgate(
        { default: "allow", ambiguity: "ignore", rules: [ADMIN] },
        { rules: [deny('request.url_path.startsWith("/secret/")')] },
      ),
    ],
    connect: {
      filters: [celgate({ rules: [deny('request.path == "/x"', { name: "path" })] })],
      route: {
        match: { connect_matcher: {} },
        route: { cluster: "echo", upgrade_configs: [{ upgrade_type: "CONNECT" }] },
      },
    },
  },
}));

describe.each(PROTOCOLS)("over %s", (protocol) => {
  const send = (listener, target, ...headers) =>
    proxy.send(listener, target, { protocol, headers });
  const status = async (...args) => (await send(...args)).status;

  test.each([
    "/a/../b",
    "/a/..",
    "/a/./b",
    "/.",
    "/a/%2e%2e/b",
    "/a/.%2E/b",
    "/a/%2e/b",
    "/a/..;x/b",
    "/a/.;/b",
    "/a/..%3bx/b",
    "/a/..%2fb",
    "/a%2F..%2Fb",
    "/a/..%5cb",
    "/a\\..\\b",
    "/a;x\\../b",
    "/a/..?x",
  ])("the dot segment in %s gets 400", async (target) => {
    expect(await send("url_path", target)).toMatchObject({
      status: 400,
      details: "celgate_dot_segment",
    });
  });

  test.each([
    "/.well-known/x",
    "/a..b/c",
    "/...",
    "/a/..b",
    "/a;../b",
    "/a?next=/../%2e%2e/",
    "/%252e%252e/b",
    "/100%",
    "/a?/admin/",
  ])("%s is passed on as it was sent", async (target) => {
    expect((await send("url_path", target)).upstream.path).toBe(target);
  });

  describe.each(Object.keys(PATH_ATTRIBUTES))("a deny rule on %s", (listener) => {
    test.each([
      "/admin/x",
      "/%61dmin/x",
      "/%61%64%6D%69%6e/x",
      "//admin/x",
      "/admin;v=1/x",
      "/;/admin/x",
      "/\\admin/x",
      "/admin\\x",
      "/admin%2Fx",
      "/admin%2fx",
      "/admin%5Cx",
      "/%2Fadmin/x",
      "/admin;a%2Fb",
    ])("holds for %s", async (target) => expect(await status(listener, target)).toBe(403));
  });

  test.each([
    ["/packages/@scope%2fname", 200],
    ["/%70ackages/x", 403],
    ["/caf%C3%A9/a%20b", 200],
    ["/ids/a%2Fb", 200],
    ["/ids/a%2F..%2Fb", 400],
    ["/names/a", 200],
    ["/names/a%2Fb", 403],
  ])("an allow needs every reading: %s", async (target, expected) => {
    expect(await status("allowing", target)).toBe(expected);
  });

  test.each([
    "shop.example.com",
    "SHOP.Example.com",
    "shop.example.com:8443",
    "shop.example.com.:80",
  ])("request.hostname of %s", async (host) => {
    expect(await status("allowing", "/", `host: ${host}`)).toBe(200);
  });

  test.each([
    ["/", ["x-role: user", "x-role: admin"], 403],
    ["/", ["X-Role: admin", "x-role: user"], 403],
    ["/", ["x-role: a", "x-role: b"], 403],
    ["/", ["x-role: user", "x-role: guest"], 200],
    ["/", ["x-any: 1", "x-any: secret"], 403],
    ["/?role=user&role=admin", [], 403],
    ["/?role=admin&role=user", [], 403],
    ["/?%72ole=%61dmin", [], 403],
    ["/?role=user&role=guest", [], 200],
    ["/", ["cookie: role=user; role=admin"], 403],
    ["/", ["cookie: role=admin", "cookie: role=user"], 403],
    ["/", ["cookie: role=user", 'cookie: a=1;role="admin"'], 403],
    ["/", ["cookie: xrole=admin; role"], 200],
    ["/%62oth", ["x-n: 1", "x-n: 2"], 403],
    ["/", ["x-agent: \xff evil\xc3\xff\xfe bot"], 403],
  ])("repeats: %s %j", async (target, headers, expected) => {
    expect(await status("repeats", target, ...headers)).toBe(expected);
  });

  test.each([
    [["authorization: Bearer a", "Authorization: Bearer b"], 400],
    [["authorization: Basic YQ==", "authorization: Basic Yg=="], 400],
    [['authorization: Digest a="', "authorization: Bearer b"], 400],
    [["proxy-authorization: Basic YQ==", "proxy-authorization: Basic Yg=="], 400],
    [['authorization: Digest username="a, b c", realm="r",nonce=1'], 200],
    [
      [
        "authorization: AWS4-HMAC-SHA256 Credential=a/b, SignedHeaders=host;x-amz-date, Signature=c",
      ],
      200,
    ],
  ])("credentials: %j", async (headers, expected) => {
    expect(await status("repeats", "/", ...headers)).toBe(expected);
  });

  test("`ambiguity: ignore` sees only the request as sent", async () => {
    expect(await status("ignoring", "/admin/x")).toBe(403);
    expect(await status("ignoring", "/%61dmin/x")).toBe(200);
    expect(await status("ignoring", "/a/../admin/x")).toBe(200);
    expect(
      await status(
        "ignoring",
        "/",
        "x-role: admin",
        "x-role: b",
        "authorization: a",
        "authorization: b",
      ),
    ).toBe(200);
  });

  test("it holds for its own file's rules, and dot segments stay refused", async () => {
    expect(await status("mixed", "/%61dmin/x")).toBe(200);
    expect(await status("mixed", "/%73ecret/x")).toBe(403);
    expect(await status("mixed", "/a/../b")).toBe(400);
  });
});

test("a CONNECT without a path is decided like any request", async () => {
  const socket = connect(proxy.ports.connect, "127.0.0.1");
  socket.write("CONNECT localhost:443 HTTP/1.1\r\nhost: localhost:443\r\n\r\n");
  const [reply] = await once(socket, "data");
  socket.destroy();
  expect(String(reply)).toMatch(/^HTTP\/1.1 403.*celgate_rule_error\{path\}/s);
});
