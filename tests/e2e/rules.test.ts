import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { PROTOCOLS } from "../support/curl.js";
import { celgate, lua, useEnvoy } from "../support/envoy.js";
import { allow, deny } from "../support/policy.js";

const under = (prefix, rest = "true") => `request.url_path.startsWith("${prefix}") && ${rest}`;

const proxy = useEnvoy(() => ({
  listeners: {
    rules: [
      celgate({
        variables: {
          role: 'headers[?"x-role"].orValue("guest")',
          staff: 'variables.role in ["admin", "ops"]',
        },
        trustedHeaders: ["x-zone"],
        identityHeaders: ["x-listed"],
        rules: [
          allow(under("/order/a")),
          deny(under("/order"), {
            name: "second rule",
            response: { status: 404, body: "not found", headers: { "X-Why": "hidden" } },
          }),
          allow(under("/order")),
          allow(under("/allow-error", 'headers["x-n"] == "1"')),
          deny(under("/deny-error", 'headers["x-n"] == "1"'), { name: "strict" }),
          deny(under("/skip-error", 'headers["x-n"] == "1"'), { onError: "skip" }),
          allow(under("/allow-strict", 'headers["x-n"] == "1"'), { onError: "deny" }),
          deny(under("/absorbed", 'headers["x-n"] == "1" && request.method == "PUT"')),
          deny(under("/not-bool", 'dyn(headers["x-n"])')),
          allow(under("/staff", "variables.staff"), {
            headers: {
              "x-user": "variables.role",
              "x-zone": '"inner"',
              "x-count": "size(variables.role)",
              "x-maybe": 'headers[?"x-n"]',
            },
          }),
          allow(under("/inject"), { headers: { "x-user": 'request.query_params["user"]' } }),
          deny('"x-user" in headers || "x-listed" in headers', { name: "forged" }),
          allow(
            'request.url_path.matches("^/(deny-error|skip-error|allow-strict|absorbed|not-bool|open)$")',
          ),
        ],
      }),
    ],
    budget: [
      celgate({
        default: "allow",
        rules: [
          allow(
            under(
              "/steps",
              'headers["x-big"].split("").all(a, headers["x-big"].split("").all(b, a == b))',
            ),
          ),
          deny(under("/memory", 'headers["x-big"].replace("a", headers["x-big"]).size() == 0'), {
            onError: "skip",
          }),
          allow(
            under(
              "/absorbed",
              '(headers["x-big"].replace("a", headers["x-big"]) == "" || headers["x-big"] != "")',
            ),
          ),
          deny(under("/regex", 'headers["x-big"].matches("^(a+)+b$")')),
        ],
      }),
    ],
    example: [
      lua(readFileSync("examples/metadata/set-metadata.lua", "utf8")),
      celgate(readFileSync("examples/metadata/policy.yaml", "utf8")),
    ],
  },
}));

describe.each(PROTOCOLS)("over %s", (protocol) => {
  const send = (target, headers = [], listener = "rules", method = undefined) =>
    proxy.send(listener, target, { protocol, headers, method });

  test("the first true rule decides, and the default decides the rest", async () => {
    expect((await send("/order/a")).status).toBe(200);
    expect(await send("/order/b")).toMatchObject({
      status: 404,
      body: "not found",
      headers: { "x-why": "hidden" },
      details: "celgate_denied{second_rule}",
    });
    expect(await send("/nothing")).toMatchObject({
      status: 403,
      body: "",
      details: "celgate_denied{default}",
    });
  });

  test.each([
    ["/allow-error", [], "celgate_denied{default}"],
    ["/allow-error", ["x-n: 1"], undefined],
    ["/deny-error", [], "celgate_rule_error{strict}"],
    ["/deny-error", ["x-n;"], undefined],
    ["/skip-error", [], undefined],
    ["/skip-error", ["x-n: 1"], "celgate_denied{#6}"],
    ["/allow-strict", [], "celgate_rule_error{#7}"],
    ["/absorbed", [], undefined],
    ["/not-bool", ["x-n: true"], "celgate_rule_error{#9}"],
  ])("errors: %s with %j", async (target, headers, details) => {
    expect(await send(target, headers)).toMatchObject({ status: details ? 403 : 200, details });
  });

  test("a rule's headers replace every copy that the client sent", async () => {
    const { upstream } = await send("/staff", [
      "x-role: ops",
      "x-user: root",
      "X-User: root2",
      "x-zone: a",
      "x-zone: b",
      "x-maybe: forged",
    ]);
    expect(upstream.headers).toMatchObject({ "x-user": "ops", "x-zone": "inner", "x-count": "3" });
    expect(upstream.headers).not.toHaveProperty("x-maybe");
  });

  test("identity headers are gone on every route, before a rule reads them", async () => {
    const { upstream } = await send("/open", [
      "x-user: root",
      "x-user: root",
      "x-listed: 1",
      "x-zone: outer",
    ]);
    expect(
      Object.keys(upstream.headers).filter((name) => /^x-(user|listed|zone)/.test(name)),
    ).toEqual(["x-zone"]);
  });

  test.each(["a%0D%0Ax-admin:1", "a%0Ab", "a%00b"])(
    "the value %s is never written",
    async (user) => {
      expect(await send(`/inject?user=${user}`)).toMatchObject({
        status: 403,
        details: "celgate_header_error{#11}",
      });
    },
  );

  test("a header value that fails denies", async () => {
    expect((await send("/inject")).status).toBe(403);
    expect((await send("/inject?user=a+b%21")).upstream.headers["x-user"]).toBe("a b!");
  });

  test("a gRPC client sees PERMISSION_DENIED", async () => {
    expect(
      (await send("/nothing", ["content-type: application/grpc"], "rules", "POST")).headers[
        "grpc-status"
      ],
    ).toBe("7");
  });

  test.each(["/steps", "/memory", "/absorbed"])(
    "running out of budget on %s denies, and the worker lives on",
    async (target) => {
      const { status, details } = await send(target, [`x-big: ${"a".repeat(60_000)}`], "budget");
      expect({ status, details }).toEqual({
        status: 403,
        details: expect.stringMatching(/^celgate_budget_exhausted/),
      });
      expect((await send(target, ["x-big: aaa"], "budget")).status).toBe(200);
    },
  );

  test("a pattern that would backtrack runs within the budget", async () => {
    expect((await send("/regex", [`x-big: ${"a".repeat(60_000)}`], "budget")).status).toBe(200);
  });

  test.each([
    ["/info?x", "GET", ["x-id: 123456", "x-versions: V1, V3"], 200],
    ["/info", "POST", ["x-id: 123456", "x-versions: V1"], 403],
    ["/other", "GET", ["x-id: 123456", "x-versions: V1"], 403],
    ["/info", "GET", ["x-id: 654321", "x-versions: V1"], 403],
    ["/info", "GET", ["x-versions: V1"], 403],
    ["/info", "GET", ["x-id: 123456", "x-versions: V1, V2"], 403],
    ["/info", "GET", ["x-id: 123456"], 403],
  ])("the metadata example: %s %s %j", async (target, method, headers, status) => {
    expect((await send(target, headers, "example", method)).status).toBe(status);
  });
});
