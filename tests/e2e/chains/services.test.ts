import { describe, expect, test } from "vitest";
import { called, files, grpc, proxy, secure, send, service } from "./setup.js";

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
