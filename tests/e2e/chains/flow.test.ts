import { describe, expect, test } from "vitest";
import { called, edits, grpc, send, service } from "./setup.js";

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
    ["/branch-shortcut", ["x-n: 2", "x-n: 1"], "a", 403, "no_filter_allowed{branch-shortcut}"],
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
