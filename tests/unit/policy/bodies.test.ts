import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Evaluator } from "../../../src/simulator/evaluator.js";
import { simulated } from "../../../src/simulator/request.js";
import { runs } from "../../support/cel.js";
import { allow, brief, configurationOf, deny, policyOf, simulate } from "../../support/policy.js";
import { diff, prove } from "../../support/proofs.js";

const JSON_TYPE = { "content-type": "application/json" };
const evaluatorOf = (...rules) => new Evaluator(policyOf({ rules }), "celgate-tools.wasm");

/** `allowed`, `denied`, or what the client is told of its body. */
function outcome(expr, request) {
  const { decision } = evaluatorOf(allow(expr)).evaluate({ url: "/", ...request });
  return decision.body ?? decision.reason;
}

describe("a JSON body", () => {
  test.each([
    ["request.json.id == 9007199254740993", '{"id":9007199254740993}', "allowed"],
    ["request.json.id == 9007199254740993", '{"id":9007199254740992}', "denied"],
    ["request.json.id == 18446744073709551615u", '{"id":18446744073709551615}', "allowed"],
    ["request.json.n == 100", '{"n":1.00e2}', "allowed"],
    ["request.json.n == 1703456789012345", '{"n":1703456789012345.0}', "allowed"],
    ["request.json.n == 0.30000000000000004", '{"n":0.30000000000000004}', "allowed"],
    ["request.json.n <= 100", '{"n":"1"}', "denied"],
    ["request.json.n <= 100", '{"n":100.00000000000000000001}', /would round/],
    ["request.json.n == 0", '{"n":1e-999}', /would round/],
    ["request.json.n > 0", '{"n":1e999}', /would round/],
    ["request.json.n > 0", '{"n":18446744073709551616}', /would round/],
    ["request.json.n > 0", '{"n":9007199254740993.0}', /would round/],
    ["request.json[0] == null", "[null]", "allowed"],
    ["request.json.n == 1", '{"n":1,"role\\u0000":2}', /NUL/],
    ["request.json.n == 1", '{"n":1,"a":[{"é":1,"É":2}]}', /repeats a key/],
    ["request.json.id == 1", '{"id":1,"_id":2,"user_id":3,"userId":4}', "allowed"],
    ["!has(request.json.user_id)", '{"userId":1}', /another spelling/],
    ["request.json.user_id == 1", '{"user_id":1,"userId":2}', /another spelling/],
    ['!("role" in request.json.user)', '{"user":{"Role":1}}', /another spelling/],
    ['request.json.all(k, k != "role")', '{"Role":1}', /another spelling/],
    ['request.json.users.all(u, !u.exists(k, k in ["role"]))', '{"users":[{"ROLE":1}]}', /another/],
    ['request.json.all(k, k in ["a", "A"])', '{"A":1}', "allowed"],
    ["size(request.json) == 1", "[".repeat(64) + "]".repeat(64), "allowed"],
    ["size(request.json) == 1", "[".repeat(65) + "]".repeat(65), /too deeply/],
  ])("%s, of %s: %s", (expr, body, expected) => {
    expect(outcome(expr, { body, headers: JSON_TYPE })).toMatch(expected);
  });

  test("is absent from a request that has none", () => {
    expect(outcome("!has(request.json) && request.form == {}", {})).toBe("allowed");
  });

  test.each([
    ["/?amount=1&other=2", "allowed"],
    ["/?amount=5000", /the query sets/],
    ["/?AMOUNT[]=1", /the query sets/],
  ])("with the target %s: %s", (url, expected) => {
    expect(outcome("request.json.amount < 10", { url, json: { amount: 1 } })).toMatch(expected);
  });
});

describe("a form", () => {
  test.each([
    ["role=user&tag=a&tag=b&roles=x", "allowed"],
    ["role=user&role=admin", /repeats a key/],
    ["role=user&role[]=admin", /another spelling/],
    ["role=user&[role]=admin", /another spelling/],
    ["role=user&+role=admin", /another spelling/],
    ["role=user&role.name=admin", /another spelling/],
    ["Role=admin", /another spelling/],
    ["role%00x=admin", /NUL/],
    ["a=1;role=admin", /malformed/],
    ["a=%zz", /malformed/],
    ["\ufeffrole=admin", /malformed/],
    ['{"role":"admin"}', /malformed/],
    ["a=%ff", /Unicode/],
    ["_charset_=utf-16", /content type/],
    ["a=1&".repeat(1001), /too many/],
  ])("%s: %s", (body, expected) => {
    expect(outcome('request.form.?role.orValue("user") == "user"', { body })).toMatch(expected);
  });

  test("may have several parts of one field, but not the field itself beside them", () => {
    const expr = 'request.form["user[role]"] == "a"';
    expect(outcome(expr, { body: "user[role]=a&user[name]=b" })).toBe("allowed");
    expect(outcome(expr, { body: "user[role]=a&user=b" })).toMatch("another spelling");
  });

  test("is refused with a method for which some servers read none", () => {
    expect(outcome('request.form.dry == "1"', { method: "DELETE", body: "dry=1" })).toMatch("POST");
  });

  test("and JSON can each have a side of one condition, in any order", () => {
    const isJson = 'headers["content-type"] == "application/json"';
    const expr = `(request.json.a == "1" && ${isJson}) || (request.form.a == "1" && !(${isJson}))`;
    expect([outcome(expr, { body: "a=1" }), outcome(expr, { json: { a: "1" } })]).toEqual([
      "allowed",
      "allowed",
    ]);
  });
});

test("a body that a rule has read still cannot name another method", () => {
  const evaluator = evaluatorOf(allow("request.json.a == 1", { match: "POST /" }));
  const reasonOf = (json) => evaluator.evaluate({ url: "/", json }).decision.reason;
  expect([{ a: 1 }, { a: 1, _method: "DELETE" }].map(reasonOf)).toEqual([
    "allowed",
    "method_in_body",
  ]);
});

test("a shadow rule holds no body", () => {
  const rules = [deny("has(request.json.a)", { shadow: true }), allow("true")];
  const { hostCalls, allowed } = simulate(configurationOf({ rules })).send(
    simulated({ url: "/", json: { a: 1 } }),
  );
  expect([allowed, hostCalls.includes("proxy_get_buffer_bytes")]).toEqual([true, false]);
});

test("deciding ahead of the body lets in just the requests that knowing it would", () => {
  const { condition } = fc.letrec((tie) => {
    const two = (join) => fc.tuple(tie("condition"), tie("condition")).map(([a, b]) => join(a, b));
    return {
      condition: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(
          ...['headers["x"] == "1"', 'headers["y"] == "1"', 'BODY.a == headers["x"]'],
          ...["BODY.a == '1'", "BODY.b", "has(BODY.b)", 'headers["y"] == BODY.?a.orValue("1")'],
          ...[
            '["x", "y"].exists(h, headers[h] == BODY.a)',
            '["x", "y"].all(h, headers[h] != BODY.a)',
          ],
        ),
        two((a, b) => `(${a} && ${b})`),
        two((a, b) => `(${a} || ${b})`),
        two((a, b) => `(${a} ? ${b} : !(${b}))`),
        two((a, b) => `[${a}].exists(one, !one || ${b})`),
        tie("condition").map((a) => `!(${a})`),
      ),
    };
  });
  const rule = fc.record({
    expr: condition,
    action: fc.constantFrom("allow", "deny"),
    onError: fc.constantFrom("skip", "deny"),
  });
  const either = (...values) => fc.constantFrom(...values);
  const request = fc.record({
    headers: fc.record({ x: either("1", "2"), y: either("1", "2") }, { requiredKeys: [] }),
    json: fc.record({ a: either("1", "2"), b: either(true, false, 3) }, { requiredKeys: [] }),
  });
  const seen = new Set();
  const check = (rules, last, requests) => {
    const [ours, known] = ["request.json", "metadata.known"].map((name) =>
      evaluatorOf(
        ...rules.map((one) => ({ ...one, expr: one.expr.replaceAll("BODY", name) })),
        last,
      ),
    );
    for (const { headers, json } of requests) {
      const { decision, trace } = ours.evaluate({ url: "/", headers, json });
      const expected = known.evaluate({ url: "/", headers, metadata: { known: json } });
      expect(decision.allowed).toBe(expected.decision.allowed);
      seen.add(`${decision.allowed} ${trace.hasReadBody}`);
    }
  };
  const inputs = [
    fc.array(rule, { minLength: 1, maxLength: 3 }),
    either(allow("true"), deny("true")),
    fc.array(request, { minLength: 12, maxLength: 12 }),
  ];
  fc.assert(fc.property(...inputs, check), runs(200));
  expect(seen.size).toBe(4);
});

test("mistakes are named", () => {
  expect(brief({ rules: [allow('request.body == ""')] })).toMatch("write `request.json` or");
  expect(brief({ body: { maxBytes: 9 << 20 } })).toMatch("8388608");
  expect(brief({ body: { maxBytes: 1 } }, { body: { maxBytes: 2 } })).toMatch(
    "this `body` disagrees",
  );
  expect(brief({ rules: [deny("request.json.a > 1")] })).toMatch('`"a" in request.json &&');
});

describe("proofs", () => {
  const upTo = (most) => ({
    rules: [allow(`request.json.order.total <= ${most}`, { match: "POST /" })],
  });

  test("`prove` follows constant keys", async () => {
    expect(await prove(upTo(100), "request.json.order.total > 100")).toBe("proved");
    expect(await prove(upTo(100), "request.json.order.total >= 100")).toBe(
      `curl --json '{"order":{"total":100}}' /`,
    );
  });

  test("`prove` reads forms", async () => {
    const policy = { rules: [allow('request.form.role in ["user", "a b"]')] };
    expect(await prove(policy, 'request.form.role == "admin"')).toBe("proved");
    expect(await prove(policy, 'request.form.role != "user"')).toBe("curl --data-raw role=a+b /");
  });

  test("`diff` gives a body that shows a change, and does not overlook the limit", async () => {
    expect(await diff(upTo(100), upTo(101))).toBe(
      `allowed: curl --json '{"order":{"total":101}}' /`,
    );
    expect(await diff(upTo(100), upTo("100.0"))).toBe("alike");
    expect(await diff(upTo(100), { ...upTo(100), body: { maxBytes: 9 } })).toMatch(
      "different sizes",
    );
  });
});
