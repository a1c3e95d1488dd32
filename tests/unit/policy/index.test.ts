import fc from "fast-check";
import { expect, test } from "vitest";
import { Match } from "../../../assembly/format/bundle.js";
import { encodeBundle } from "../../../src/bundle/bundle.js";
import { buildIndex } from "../../../src/bundle/rule-index.js";
import { toBase64 } from "../../../src/bytes/encodings.js";
import { shapeOf } from "../../../src/cel/regex/shape.js";
import { one, request, rule, VARIABLES } from "../../support/arbitraries.js";
import { runs } from "../../support/cel.js";
import { allow, get, policyOf, simulate } from "../../support/policy.js";

test("the index and a plain scan decide alike, errors included", () => {
  let indexed = 0;
  fc.assert(
    fc.property(
      fc.array(rule, { minLength: 8, maxLength: 30, size: "max" }),
      fc.array(request, { minLength: 25 }),
      (rules, requests) => {
        const policy = policyOf({
          variables: VARIABLES,
          rules: rules.map((one, i) =>
            one.action === "allow" ? { ...one, headers: { "x-rule": i } } : one,
          ),
        });
        indexed += buildIndex(policy.rules).length;
        const [withIndex, scanning] = [undefined, []].map((index) =>
          simulate({ bundle: toBase64(encodeBundle(policy, index && (() => index))) }),
        );
        for (const sent of requests)
          expect({ ...withIndex.send(sent), hostCalls: [] }).toEqual({
            ...scanning.send(sent),
            hostCalls: [],
          });
      },
    ),
    runs(250),
  );
  expect(indexed).toBeGreaterThan(500);
});

test("a rule is listed under the part that sets it apart", () => {
  const rules = Array.from({ length: 50 }, (_, i) =>
    allow(`request.method == "GET" && request.url_path.startsWith("/svc${i}/")`),
  );
  expect(buildIndex(policyOf({ rules }).rules).map(({ subject }) => subject.name)).toEqual([
    "request.url_path",
  ]);
});

const text = (minLength, maxLength) =>
  fc.string({ unit: one("a", "b", "ab", "é"), minLength, maxLength });
const pattern = fc
  .tuple(
    text(4, 5),
    one("", "?", "+", "*", "|", "|b+", ".", "[ab]"),
    text(0, 4),
    one("", "?", "{2}"),
  )
  .map(([first, joint, second, repeat]) => `${first}${joint}(${second})${repeat}`);

test("the search for substrings finds the rule that a scan by JavaScript finds", () => {
  const tests = fc.oneof(
    text(3, 6).map((key) => [`contains("${key}")`, (value) => value.includes(key)]),
    pattern.map((source) => [`matches("${source}")`, (value) => new RegExp(source).test(value)]),
  );
  let searched = 0;
  let matched = 0;
  fc.assert(
    fc.property(
      fc.array(tests, { minLength: 12, maxLength: 24 }),
      fc.array(text(0, 30), { minLength: 20 }),
      (checks, values) => {
        const policy = policyOf({
          rules: checks.map(([call], i) =>
            allow(`headers["x-a"].${call}`, { headers: { "x-rule": i } }),
          ),
        });
        searched += buildIndex(policy.rules).some(({ match }) => match === Match.Substring);
        const filter = simulate({ bundle: toBase64(encodeBundle(policy)) });
        for (const value of values) {
          const { headers } = filter.send(
            get("/", [["x-a", Buffer.from(value).toString("latin1")]]),
          );
          const expected = checks.findIndex(([, holds]) => holds(value));
          expect(Number(new Map(headers).get("x-rule") ?? -1)).toBe(expected);
          matched += expected >= 0;
        }
      },
    ),
    runs(80),
  );
  expect(searched).toBeGreaterThan(40);
  expect(matched).toBeGreaterThan(200);
});

test("a deny rule that is listed by a substring still denies when the header is absent", () => {
  const rules = Array.from({ length: 10 }, (_, i) => ({
    expr: `headers["x-a"].contains("word${i}")`,
    action: "deny",
  }));
  const policy = policyOf({ default: "allow", rules });
  const filter = simulate({ bundle: toBase64(encodeBundle(policy)) });
  const allowed = (...values) =>
    filter.send(
      get(
        "/",
        values.map((value) => ["x-a", value]),
      ),
    ).allowed;
  expect(buildIndex(policy.rules).map(({ match }) => match)).toEqual([Match.Substring]);
  expect([
    allowed(),
    allowed("word9"),
    allowed("x", "word3".repeat(3000)),
    allowed("word"),
  ]).toEqual([false, false, false, true]);
});

test.each([
  ["/old/[0-9]+[.]php$", ["/old/", ".php"]],
  ["crawler|spider", []],
  ["(?:admin)?/panel", ["/panel"]],
  ["(?i)admin", []],
  ["colou?r", ["colo", "r"]],
])("every match of %s contains %j", (source, literals) => {
  expect(shapeOf(source).requiredLiterals()).toEqual(literals);
});

test("a branch of `||` is listed under its lookup, even if a substring comes first", () => {
  const rules = [1, 2, 3].map((n) =>
    allow(
      `request.url_path.contains("/export") && request.hostname == "h${n}" || request.hostname == "g${n}"`,
    ),
  );
  expect(buildIndex(policyOf({ rules }).rules).map(({ match }) => match)).toEqual([Match.Exact]);
});
