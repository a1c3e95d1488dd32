import { readFileSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { deployed, useEnvoy } from "../../support/envoy.js";
import { mutualTls, scratch } from "../../support/files.js";
import { documents, GATEWAY, resource, secret } from "../../support/manifests.js";
import { grpcService, httpService, option } from "../../support/services.js";

const tls = mutualTls(scratch());
const pem = (path) => readFileSync(path, "utf8");

/** The filter with the prefix `/a` denies a request whose `x-deny` names it. */
function answer({ path, headers }) {
  const name = path.split("/")[1];
  return headers["x-deny"]?.includes(name)
    ? { status: 401, headers: { "x-why": name, "set-cookie": "a=1" }, body: name }
    : { headers: { "x-user": name, "x-other": "1" } };
}

const service = await httpService(answer);
const replica = await httpService(answer);
const secure = await httpService(() => ({}), {
  key: pem(tls.server.key),
  cert: pem(tls.server.cert),
  ca: pem(tls.authority.cert),
  requestCert: true,
});
const grpc = await grpcService(() => ({ ok_response: { headers: [option("x-user", "grpc")] } }));

const fields = (prefix, more) => ({
  auth_service: new URL(service.url).host,
  path_prefix: `/${prefix}`,
  allowed_request_headers: ["X-Deny"],
  allowed_authorization_headers: ["X-User"],
  ...more,
});
const external = (name, prefix = name) => resource("Filter", name, { External: fields(prefix) });
const SECRETS = [
  secret("ca.certs", { "tls.crt": pem(tls.authority.cert) }),
  secret("client", { "tls.crt": pem(tls.client.cert), "tls.key": pem(tls.client.key) }),
];
const mapping = (name, spec) => resource("Mapping", name, { service: "app", ...spec });

const POLICIES = documents(
  external("a"),
  external("b"),
  external("a.team", "team"),
  resource(
    "Filter",
    "tls",
    {
      External: {
        auth_service: secure.url,
        v3TLSConfig: {
          caCertificate: { fromSecret: { name: "ca", namespace: "certs" } },
          certificate: { fromSecret: { name: "client" } },
        },
      },
    },
    "getambassador.io/v2",
  ),
  resource(
    "Filter",
    "a",
    {
      type: "external",
      external: { authServiceURL: grpc.url, protocol: "grpc", timeout: "2s", include_body: {} },
    },
    GATEWAY,
  ),
  ...SECRETS,
  resource("AuthService", "edge-stack-auth", { auth_service: "127.0.0.1:8500", proto: "grpc" }),
  mapping("status", { prefix: "/guarded/status", bypass_auth: true }),
  resource("FilterPolicy", "main", {
    rules: [
      { path: "/guarded/public/*", filters: null },
      { path: "/guarded/*", filters: [{ name: "a" }] },
      {
        path: "/either",
        filters: [{ name: "a", onDeny: "continue", onAllow: "break" }, { name: "b" }],
      },
      { path: "/optional", filters: [{ name: "a", onDeny: "continue" }] },
      {
        path: "/if",
        filters: [
          { name: "a", ifRequestHeader: { name: "X-Kind", valueRegex: "pp" } },
          { name: "b", ifRequestHeader: { name: "x-kind", negate: true } },
        ],
      },
      { path: "/other-namespace", filters: [{ name: "a", namespace: "team" }] },
      { path: "/tls", filters: [{ name: "tls" }] },
      { path: "/café/*.json", filters: [{ name: "b" }] },
      { host: "*.shop.test", path: "/host", filters: [{ name: "a" }] },
      { host: "admin.test:8443", filters: [{ name: "b" }] },
    ],
  }),
  resource("FilterPolicy", "main.team", {
    rules: [
      { path: "/guarded/team", precedence: 1, filters: [{ name: "a" }] },
      { path: "/guarded/late", filters: [] },
    ],
  }),
  resource(
    "FilterPolicy",
    "modern",
    {
      rules: [
        {
          path: "/modern",
          filterRefs: [
            {
              name: "a",
              arguments: { type: "external", external: {} },
              ifRequestHeader: { name: ":method", type: "Exact", value: "POST" },
            },
          ],
        },
      ],
    },
    GATEWAY,
  ),
);

const SERVICES = documents(
  resource("AuthService", "one.pool", fields("auth", { add_auth_headers: { "X-From": "edge" } })),
  {
    apiVersion: "v1",
    kind: "Service",
    metadata: {
      name: "two",
      annotations: {
        "getambassador.io/config": documents({
          apiVersion: "ambassador/v1",
          kind: "AuthService",
          name: "two",
          ...fields("auth", {
            auth_service: replica.url,
            add_auth_headers: { "X-From": "edge" },
            allowed_request_headers: ["x-more"],
          }),
        }),
      },
    },
  },
  mapping("root", { prefix: "/", hostname: "*", bypass_auth: true }),
  mapping("api", { prefix: "/api/" }),
  mapping("docs", { prefix: "/api/docs", prefix_exact: true, method: "GET", bypass_auth: true }),
  mapping("admin", { prefix: "/", hostname: "admin.test" }),
  mapping("beta", { prefix: "/", headers: { "x-beta": true } }),
  mapping("loud", { prefix: "/loud", case_sensitive: false }),
  mapping("first", { prefix: "/v[0-9]/.*", prefix_regex: true, precedence: 1 }),
  mapping("long", { prefix: "/v1/a-much-longer-prefix", bypass_auth: true }),
  mapping("canary-a", { prefix: "/canary", bypass_auth: true }),
  mapping("canary-b", { prefix: "/canary", weight: 10 }),
);

const proxy = useEnvoy(() => ({
  listeners: {
    policies: deployed(POLICIES),
    services: deployed(SERVICES),
    grpc: deployed(
      documents(
        resource("AuthService", "grpc", {
          auth_service: grpc.url,
          proto: "grpc",
          protocol_version: "v3",
        }),
        mapping("tenant", { prefix: "/t/", auth_context_extensions: { tier: "gold" } }),
        mapping("inner", { prefix: "/t/inner" }),
      ),
    ),
    context: deployed(
      documents(
        resource("AuthService", "context", { auth_service: new URL(secure.url).host, tls: "out" }),
        resource("TLSContext", "out", {
          secret: "client",
          ca_secret: "ca.certs",
          min_tls_version: "v1.2",
        }),
        ...SECRETS,
      ),
    ),
  },
}));

const called = () =>
  [...service.seen, ...replica.seen].map(({ path }) => path.split("/")[1]).join(" ");

beforeEach(() => {
  for (const { seen } of [service, replica, secure, grpc]) seen.length = 0;
});

describe("FilterPolicies", () => {
  const send = (target, ...headers) => proxy.send("policies", target, { headers });

  test.each([
    ["/unmatched", [], 200, ""],
    ["/guarded/x?y", [], 200, "a"],
    ["/guarded/x", ["x-deny: a"], 401, "a"],
    ["/%67uarded/x", ["x-deny: a"], 401, "a"],
    ["/Guarded/x", [], 200, ""],
    ["/guarded/public/x", ["x-deny: a"], 200, ""],
    ["/guarded/status", ["x-deny: a"], 200, ""],
    ["/guarded/team", [], 200, "team"],
    ["/guarded/late", [], 200, "a"],
    ["/other-namespace", [], 200, "team"],
    ["/either", [], 200, "a"],
    ["/either", ["x-deny: a"], 200, "a b"],
    ["/either", ["x-deny: a b"], 401, "a b"],
    ["/optional", ["x-deny: a"], 200, "a"],
    ["/if", ["x-kind: apple"], 200, "a"],
    ["/if", ["x-kind: pear"], 200, ""],
    ["/if", ["x-kind;"], 200, "b"],
    ["/caf%c3%a9/a/b.json", [], 200, "b"],
    ["/host", ["host: A.b.Shop.test.:80"], 200, "a"],
    ["/host", ["host: shop.test"], 200, ""],
    ["/x", ["host: Admin.test:8443"], 200, "b"],
    ["/x", ["host: admin.test"], 200, ""],
  ])("%s %j gets %i, after calling %j", async (target, headers, status, calls) => {
    expect([(await send(target, ...headers)).status, called()]).toEqual([status, calls]);
  });

  test("an External filter gets and gives Ambassador's headers", async () => {
    const { upstream } = await send(
      "/guarded/x",
      "host: shop.test",
      "cookie: a=1",
      "x-private: 1",
      "x-user: forged",
    );
    expect(service.seen[0].headers).toMatchObject({
      host: "shop.test",
      cookie: "a=1",
      "x-forwarded-proto": "http",
    });
    expect([
      service.seen[0].headers["x-private"],
      upstream.headers["x-user"],
      upstream.headers["x-other"],
    ]).toEqual([undefined, "a", undefined]);
    expect(await send("/guarded/x", "x-deny: a")).toMatchObject({
      body: "a",
      headers: { "x-why": "a", "set-cookie": "a=1" },
    });
    expect(
      (await send("/optional", "x-deny: a", "x-user: forged")).upstream.headers,
    ).not.toHaveProperty("x-user");
  });

  test("the gateway API has its own Filters, and its own default for the body", async () => {
    const { upstream } = await proxy.send("policies", "/modern", {
      options: ["-d", "a".repeat(5000)],
    });
    expect([upstream.headers["x-user"], grpc.seen[0].request.http.body.length, called()]).toEqual([
      "grpc",
      4096,
      "",
    ]);
  });

  test("certificates come from Secrets", async () => {
    expect([(await send("/tls")).status, secure.seen[0].peer]).toEqual([200, "client"]);
  });
});

describe("AuthServices", () => {
  test("share the load, and the union of their headers", async () => {
    for (let i = 0; i < 4; i++) await proxy.send("services", "/api/x", { headers: ["x-more: 1"] });
    expect([service.seen.length, replica.seen.length]).toEqual([2, 2]);
    expect(service.seen[0]).toMatchObject({
      path: "/auth/api/x",
      headers: { "x-more": "1", "x-from": "edge" },
    });
  });

  test("relay only their listed headers in a denial", async () => {
    const { status, headers } = await proxy.send("services", "/api/x", {
      headers: ["x-deny: auth"],
    });
    expect([status, headers["set-cookie"], headers["x-why"]]).toEqual([401, "a=1", undefined]);
  });

  test.each([
    ["GET", "/", [], true],
    ["GET", "/apiary", [], true],
    ["GET", "/api/", [], false],
    ["GET", "/%61pi/x", [], false],
    ["GET", "/api/docs?x", [], true],
    ["POST", "/api/docs", [], false],
    ["GET", "/api/docs/x", [], false],
    ["GET", "/", ["host: ADMIN.test:80"], false],
    ["GET", "/", ["x-beta: 1"], false],
    ["GET", "/LOUD", [], false],
    ["GET", "/v1/a-much-longer-prefix", [], false],
    ["GET", "/canary", [], false],
  ])("bypass_auth for %s %s %j: %s", async (method, target, headers, bypassed) => {
    expect(
      (await proxy.send("services", target, { method, headers: [...headers, "x-deny: auth"] }))
        .status,
    ).toBe(bypassed ? 200 : 401);
  });

  test("get a Mapping's context extensions, for that Mapping's requests", async () => {
    for (const target of ["/t/x", "/t/inner", "/x"]) await proxy.send("grpc", target);
    expect(grpc.seen.map(({ context_extensions }) => context_extensions)).toEqual([
      { tier: "gold" },
      undefined,
      undefined,
    ]);
  });

  test("take their certificates from a TLSContext", async () => {
    expect([(await proxy.send("context", "/")).status, secure.seen[0].peer]).toEqual([
      200,
      "client",
    ]);
  });
});
