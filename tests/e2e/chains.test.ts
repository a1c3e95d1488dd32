import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, describe, expect, test } from "vitest";
import { claimPort } from "../../src/deploy/envoy-process.js";
import { deployed, lua, useEnvoy } from "../support/envoy.js";
import { certificate, mutualTls, scratch } from "../support/files.js";
import { grpcService, httpService, option } from "../support/services.js";

const files = scratch();
const tls = mutualTls(files);
const stranger = certificate(files, "stranger");

/** The filter `a` does what the request's `x-a` says: a status, or "reset". */
const service = await httpService(({ path, headers }, response) => {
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

const grpc = await grpcService(({ headers }) => {
  if (/^\d+$/.test(headers["x-grpc"])) throw { code: Number(headers["x-grpc"]) };
  return GRPC_REPLIES[headers["x-grpc"]] ?? {};
});

const secure = await httpService(() => ({}), {
  key: readFileSync(tls.server.key),
  cert: readFileSync(tls.server.cert),
  ca: readFileSync(tls.authority.cert),
  requestCert: true,
});
const slow = await httpService(() => sleep(300, {}));
const nowhere = `http://127.0.0.1:${await claimPort(0)}`;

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
const identity = { certificate: tls.client.cert, key: tls.client.key };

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

const proxy = useEnvoy(() => {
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
      down: { external: { url: nowhere, statusOnError: 502 } },
      "down-open": { external: { url: nowhere, protocol: "grpc", failureModeAllow: true } },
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

const send = (target, ...headers) => proxy.send("main", target, { headers });
const called = () => service.seen.map(({ path }) => path.split("/")[1]).join(" ");
const edits = ({ upstream }) =>
  Object.keys(upstream.headers)
    .filter((name) => name.startsWith("x-from-"))
    .join(" ");

beforeEach(() => {
  service.seen.length = 0;
});

describe("a chain", () => {
  test.each([
    ["/both", [], "a b", "x-from-a x-from-b"],
    ["/either", [], "a c", "x-from-a"],
    ["/either", ["x-a: 401"], "a b c", "x-from-b"],
    ["/either", ["x-a: 500"], "a b c", "x-from-b"],
    ["/skipped-branches", ["x-b: 200"], "b c", "x-from-b"],
    ["/anonymous", [], "", ""],
    ["/fallback", [], "a", "x-from-a"],
    ["/fallback", ["x-a: 401"], "a b", "x-from-b"],
    ["/sees-edits", [], "a b", "x-from-a x-from-b"],
    ["/any-reading", ["x-n: 1"], "a", "x-from-a"],
    ["/any-reading", ["x-n: 1", "x-n: 2"], "a b", "x-from-a x-from-b"],
    ["/any-reading/%61dmin", [], "a b", "x-from-a x-from-b"],
    ["/shortcut", ["x-n: 2", "x-b: 403"], "a", "x-from-a"],
    ["/shortcut", ["x-n: 2", "x-n: 1"], "a b", "x-from-a x-from-b"],
    ["/branch-shortcut", ["x-n: 2", "x-b: 403"], "a", "x-from-a"],
    ["/required", [], "a", "x-from-a"],
    ["/%73kipped", ["x-a: 200"], "a", "x-from-a"],
  ])("allows %s %j", async (target, headers, calls, edited) => {
    expect(edits(await send(target, ...headers))).toBe(edited);
    expect(called()).toBe(calls);
  });

  test.each([
    ["/both", ["x-a: 401"], "a", 401, "filter_denied{both:a}"],
    ["/both", ["x-b: 429"], "a b", 429, "filter_denied{both:b}"],
    ["/either", ["x-a: 401", "x-b: 402"], "a b", 401, "filter_denied{either:a}"],
    ["/skipped-branches", [], "", 403, "no_filter_allowed{skipped-branches}"],
    ["/skipped", [], "", 403, "no_filter_allowed{skipped}"],
    ["/anonymous", ["x-a: 401"], "a", 401, "filter_denied{anonymous:a}"],
    ["/optional", ["x-a: 401"], "a", 401, "filter_denied{optional:a}"],
    ["/failing-when", [], "a", 403, "rule_error{failing-when}"],
    ["/shortcut", ["x-n: 2", "x-n: 1", "x-b: 403"], "a b", 403, "filter_denied{shortcut:b}"],
    [
      "/branch-shortcut",
      ["x-n: 2", "x-n: 1", "x-b: 403"],
      "a b",
      403,
      "filter_denied{branch-shortcut:b}",
    ],
    ["/required", ["x-n: 3"], "a", 404, "requirement_unmet{required}"],
    ["/required", ["x-n: 1", "x-n: 2"], "a", 404, "requirement_unmet{required}"],
    ["/metadata", [], "a", 403, "rule_error{metadata}"],
    ["/%62oth", [], "", 400, "ambiguous_request"],
  ])("refuses %s %j", async (target, headers, calls, status, details) => {
    expect(await send(target, ...headers)).toMatchObject({ status, details: `celgate_${details}` });
    expect(called()).toBe(calls);
  });

  test("gives `require` and `headers` what the services said", async () => {
    expect((await send("/metadata", "x-grpc: gold")).upstream.headers["x-plan"]).toBe("gold 3 a");
  });
});

describe("identity headers", () => {
  const FORGED = [
    "x-from-a: forged",
    "x-from-b: forged",
    "x-team-red: forged",
    "x-user: forged",
    "x-plan: forged",
    "x-envoy-auth-failure-mode-allowed: forged",
  ];

  test.each(["/elsewhere", "/anonymous", "/fallback", "/grpc"])(
    "never reach the upstream from a client, on %s",
    async (target) => {
      expect(Object.values((await send(target, ...FORGED)).upstream.headers)).not.toContain(
        "forged",
      );
    },
  );

  test("a service that is configured to receive one sees the client's copy, until a filter sets it", async () => {
    await send("/both", ...FORGED);
    expect(service.seen.map(({ headers }) => headers["x-from-a"])).toEqual(["forged", "yes"]);
    await send("/grpc", ...FORGED);
    expect(
      Object.entries(grpc.seen.at(-1).request.http.headers).filter(
        ([, value]) => value === "forged",
      ),
    ).toEqual([["x-user", "forged"]]);
  });
});

describe("failureModeAllow", () => {
  test.each([
    ["/open", "x-open: 503"],
    ["/open", "x-open: reset"],
    ["/down-open", "x-a: 1"],
    ["/grpc-open", "x-grpc: 14"],
    ["/grpc-open", "x-grpc: garbage"],
  ])("forgives %s %s", async (target, header) => {
    expect((await send(target, header)).status).toBe(200);
  });

  test.each([
    ["a denial", "/open", { headers: ["x-open: 403"] }],
    [
      "a method that the service may not know",
      "/open",
      { method: "PROPFIND", headers: ["x-open: 500"] },
    ],
    ["501", "/open", { headers: ["x-open: 501"] }],
    ["very large headers", "/open", { headers: ["x-open: reset", `x-big: ${"a".repeat(20_000)}`] }],
    ["a header that is not UTF-8", "/open", { headers: ["x-open: 500", "x-odd: \xff"] }],
    ["INVALID_ARGUMENT", "/grpc-open", { headers: ["x-grpc: 3"] }],
    ["RESOURCE_EXHAUSTED", "/grpc-open", { headers: ["x-grpc: 8"] }],
    ["UNAUTHENTICATED", "/grpc-open", { headers: ["x-grpc: 16"] }],
    ["a header that cannot be written", "/grpc-open", { headers: ["x-grpc: injection"] }],
    ["a parameter that cannot be written", "/grpc-open", { headers: ["x-grpc: query-injection"] }],
    ["a cluster that does not exist", "/unknown", {}],
  ])("does not forgive %s", async (_, target, options) => {
    expect((await proxy.send("main", target, options)).status).toBe(403);
  });

  test("a client cannot shorten the check's timeout", async () => {
    await send(
      "/open",
      "x-envoy-upstream-rq-per-try-timeout-ms: 1",
      "x-envoy-retriable-status-codes: 403",
    );
    expect(
      Object.keys(service.seen[0].headers).filter((name) => /^x-envoy-(upstream|retri)/.test(name)),
    ).toEqual([]);
  });

  test("no string that reaches a gRPC service is invalid UTF-8", async () => {
    await proxy.send("main", "/grpc-open", {
      headers: ["x-odd: a\xc3"],
      options: ["--data-binary", `@${files.write("body", Buffer.of(0x62, 0xfe))}`],
    });
    const { request, metadata_context } = grpc.seen.at(-1);
    expect(request.http).toMatchObject({ body: "b!", headers: { "x-odd": "a!" } });
    expect(metadata_context.filter_metadata.ns.fields.odd.stringValue).toBe("a!");
  });
});

describe("a service", () => {
  test.each([
    ["/down", [], 502],
    ["/grpc", ["x-grpc: garbage"], 403],
    ["/grpc", ["x-grpc: wrong-type"], 403],
  ])("that fails on %s %j gives statusOnError", async (target, headers, status) => {
    expect(await send(target, ...headers)).toMatchObject({
      status,
      body: "",
      details: expect.stringMatching(/^celgate_filter_error/),
    });
  });

  test("may rewrite the path and the host over gRPC, and gets its context extensions", async () => {
    expect((await send("/extensions", "x-grpc: rewrite")).upstream).toMatchObject({
      path: "/rewritten?x",
      headers: { host: "inner" },
    });
    expect(grpc.seen.at(-1).context_extensions).toEqual({ route: "mine", team: "shop" });
  });

  test("may have a fixed path, the Linkerd header, and a list for its denials", async () => {
    const { headers, body } = await send("/override/x", "x-fixed: 401");
    expect([headers["x-role"], headers["x-from-fixed"], body]).toEqual([
      "fixed",
      undefined,
      "fixed says 401",
    ]);
    expect(service.seen[0]).toMatchObject({
      path: "/fixed",
      headers: { "l5d-dst-override": new URL(service.url).host },
    });
  });

  test("over TLS is verified, and gets the client certificate", async () => {
    const statuses = await Promise.all(
      ["/secure", "/distrusted", "/misnamed", "/anonymous-tls"].map(
        async (target) => (await send(target)).status,
      ),
    );
    expect(statuses).toEqual([200, 403, 403, 403]);
    expect(secure.seen.map(({ peer }) => peer)).toEqual(["client"]);
  });

  test("can be an existing cluster", async () => {
    expect([(await send("/existing")).status, called()]).toEqual([200, "existing"]);
  });

  test("is shielded by its circuit breaker", async () => {
    const statuses = await Promise.all(
      Array.from({ length: 6 }, async () => (await send("/limited")).status),
    );
    expect(new Set(statuses)).toEqual(new Set([200, 403]));
  });
});
