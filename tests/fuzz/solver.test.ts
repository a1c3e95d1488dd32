// A false "proved" is the worst answer. These hold the solver to the filter's own decisions.
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { View } from "../../assembly/format/attributes.js";
import { isTrue } from "../../src/analysis/explain/parts.js";
import { compare } from "../../src/analysis/proof/diff.js";
import { findHiddenRules } from "../../src/analysis/proof/hidden-rules.js";
import { proveNeverAllowed } from "../../src/analysis/proof/prove.js";
import { unloadZ3 } from "../../src/analysis/solver/z3.js";
import { compile } from "../../src/cel/compile.js";
import { requestEnvironment } from "../../src/model/expressions.js";
import { Evaluator } from "../../src/simulator/evaluator.js";
import { simulated } from "../../src/simulator/request.js";
import { Simulator } from "../../src/simulator/simulator.js";
import { one } from "../support/arbitraries.js";
import { tally } from "../support/cel.js";
import { allow, policyOf } from "../support/policy.js";

afterAll(unloadZ3);

const LIMITS = { timeout: 30_000 };
const SLOW = 600_000;
const json = JSON.stringify;
const nodeOf = (text) => compile(text, requestEnvironment(), []);
const vm = new Simulator("celgate-tools.wasm");
const READINGS = [0, 1, 2].flatMap((path) => [0, 1, 2].map((repeats) => [path, repeats]));
const filled = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((all) => all.join(""));

const WORDS = ["", "a", "A", "ab", "/a", "/a/b", "7", "-7", "é", "a.b", "10.1.2.3", "::1"];
const word = one(...WORDS).map(json);
const text = one(
  "request.path",
  "request.url_path",
  "request.query",
  "request.host",
  "request.hostname",
  "request.method",
  "source.ip",
  'headers["x-a"]',
  'headers["x-a"]',
  'headers["x-a"].lowerAscii()',
  "request.url_path.upperAscii()",
  'headers[?"x-a"].orValue("a")',
  'request.query_params["a"]',
  'request.cookies["a"]',
  "metadata.n.k",
  'metadata.?n.k.orValue("a")',
  "connection.subject_peer_certificate",
  '(request.method == "GET" ? "a" : headers["x-a"])',
  '{"a": "ab", "7": "a"}[headers["x-a"]]',
  '(headers["x-a"] + "b")',
);
const number = fc.oneof(
  one(
    "source.port",
    'int(headers["x-a"])',
    'int(headers["x-a"]) / 2',
    'int(headers["x-a"]) % 3',
    "source.port * 9223372036854775807",
    "metadata.n.k",
    "request.time.getHours()",
    "request.time.getDayOfWeek()",
  ),
  filled("size(", text, ")"),
);
const leaf = fc.oneof(
  filled(text, one(" == ", " != "), word),
  filled(text, one(".startsWith(", ".endsWith(", ".contains("), word, ")"),
  filled(
    text,
    ".matches(",
    one("^a", "b$", "^/[ab]+$", "(?i)^a.?$", "\\bb", "^.$", "^[^a]*$", "\\x{fffd}").map(json),
    ")",
  ),
  filled(text, " in [", word, ", ", word, "]"),
  filled("[", word, ", ", word, "].", one("exists", "all"), "(w, ", text, ".startsWith(w))"),
  filled("cel.bind(v, ", text, ', v == "a" || v.endsWith("b"))'),
  filled(
    number,
    one(" < ", " <= ", " == ", " > ", " >= "),
    one("-3", "-1", "0", "1", "2", "7", "9"),
  ),
  filled(
    "cidr(",
    one('"10.0.0.0/8"', '"10.1.2.3/32"', '"::/0"', '"0.0.0.0/0"'),
    ").containsIP(",
    one("source.ip", 'headers["x-a"]', 'ip(headers["x-a"])'),
    ")",
  ),
  one(
    '"x-a" in headers',
    '"a" in request.query_params',
    "has(metadata.n.k)",
    '"a" in metadata.n.k',
    "metadata.n.k",
    "metadata.n.k == null",
    "metadata.n.k < 1.5",
    "connection.mtls",
    'isIP(headers["x-a"])',
    'request.time < timestamp("2027-01-05T00:00:00Z")',
    'headers[?"x-a"] == optional.of("a")',
    "true",
  ),
);
const condition = fc.oneof(
  leaf,
  filled("!(", leaf, ")"),
  filled("(", leaf, one(" && ", " || "), leaf, ")"),
);

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const request = fc
  .record({
    host: one("a", "A.", "a:7", "a.b", "[::1]:7", "a..:7"),
    target: one(
      "/",
      "/a",
      "/a/b",
      "/ab?a",
      "/b?a=ab",
      "/a?a=7&a=a",
      "/%61",
      "//a",
      "/a%2Fb",
      "/a;b",
    ),
    method: one("GET", "POST"),
    a: maybe(
      fc.oneof({ arbitrary: one(...WORDS, "\udcff"), weight: 4 }, one(["a", "7"], ["ab", "a"])),
    ),
    cookie: maybe(one("a=a", "a=ab; a=7", "b=a")),
    source: one("10.1.2.3:1", "192.0.2.1:7", "[::1]:2"),
    k: maybe(one("a", "ab", 1, 7, true, null, ["a"], { a: 1 })),
    subject: maybe(one("a")),
    time: one("2027-01-04T01:00:00Z", "2027-01-10T09:30:00Z"),
  })
  .map(({ host, target, method, a, cookie, source, k, subject, time }) =>
    JSON.parse(
      json({
        url: `http://${host}${target}`,
        method,
        headers: { "x-a": a, cookie },
        source,
        metadata: { n: { k } },
        tls: { subject },
        time,
      }),
    ),
  );
const REQUESTS = fc.sample(request, { numRuns: 400, seed: 1 });

const filters = {
  hard: { external: { url: "http://hard" } },
  soft: { external: { url: "http://soft", failureModeAllow: true } },
};
const use = fc.record({ name: one("hard", "soft"), when: maybe(leaf) });
const step = fc
  .tuple(
    fc.oneof(use, fc.record({ anyOf: fc.tuple(use, use) })),
    fc.record({ onAllow: one(undefined, "break"), onDeny: one(undefined, "continue") }),
  )
  .map(([a, b]) => ({ ...a, ...b }));
const rule = fc
  .tuple(
    fc.record({
      expr: condition,
      onError: one(undefined, "skip", "deny"),
      encodedSlashes: one(undefined, undefined, undefined, "data"),
    }),
    fc.oneof(
      one({ action: "allow" }, { action: "deny" }),
      one({ action: "deny" }, { action: "allow", headers: { "x-a": '"set"' } }),
      fc.record({
        filters: fc.array(step, { minLength: 1, maxLength: 2 }),
        anonymous: fc.boolean(),
        require: maybe(leaf),
      }),
    ),
  )
  .map(([a, b]) => ({ ...a, ...b }));
const source = fc.record({
  default: one("allow", "deny", "deny"),
  rules: fc.array(rule, { minLength: 1, maxLength: 4 }),
  filters: fc.constant(filters),
  ambiguity: one(undefined, undefined, undefined, "ignore"),
});

const holds = (node, sent, readings = READINGS) =>
  readings.some((reading) => isTrue(vm.evaluate(node, simulated(sent), View.Every, reading)));

test(
  "an expression can have, for the solver, the value that it has in the filter",
  async () => {
    const pinned = (sent) => {
      const seen = [
        "request.path",
        "request.host",
        "request.method",
        "source.ip",
        "source.port",
        'headers["x-a"]',
        "metadata.n.k",
      ].flatMap((name) => {
        const { value } = vm.evaluate(nodeOf(name), simulated(sent));
        return value === undefined || /\ufffd/.test(value)
          ? []
          : `${name} == ${typeof value === "string" ? json(value) : value}`;
      });
      return [
        ...seen,
        `request.time == timestamp("${sent.time}")`,
        `${"x-a" in sent.headers} == ("x-a" in headers)`,
      ].join(" && ");
    };
    const share = await tally([leaf, request], 150, async (expr, sent) => {
      const { value } = vm.evaluate(nodeOf(`(${expr}) || false`), simulated(sent));
      const ways = {
        true: [allow(expr)],
        false: [allow(`!(${expr})`)],
        undefined: [
          { expr: `(${expr}) || !(${expr})`, action: "deny", onError: "skip" },
          allow(true),
        ],
      };
      const answer = async (outcome) =>
        (await proveNeverAllowed(policyOf({ rules: ways[outcome] }), nodeOf(pinned(sent)), LIMITS))
          .result;
      expect(await answer(value)).not.toBe("proved");
      return answer(!value);
    });
    expect(share("proved")).toBeGreaterThan(0.4);
  },
  SLOW,
);

test(
  "what `prove` proves, no request disproves",
  async () => {
    const share = await tally([source, condition], 80, async (written, expr) => {
      const [policy, forbidden] = [policyOf(written), nodeOf(expr)];
      const { result, cause } = await proveNeverAllowed(policy, forbidden, LIMITS);
      // That no request meets the condition is an answer too.
      if (cause?.startsWith("no request meets the condition")) {
        expect(REQUESTS.filter((each) => holds(forbidden, each))).toEqual([]);
        return "unmet";
      }
      const evaluator = new Evaluator(policy);
      for (const sent of result === "proved"
        ? REQUESTS.filter((each) => holds(forbidden, each))
        : [])
        for (const soft of [{ unavailable: true }, { status: 403 }])
          expect(evaluator.evaluate(sent, { soft }).decision.allowed, json(sent)).toBe(false);
      return result;
    });
    expect(share("proved")).toBeGreaterThan(0.2);
    expect(share("unknown")).toBeLessThan(0.2);
  },
  SLOW,
);

test(
  "policies that `diff` finds alike let the same requests in",
  async () => {
    const share = await tally([source, rule, fc.nat(3)], 60, async (written, added, how) => {
      const { rules } = written;
      const edited = [
        [...rules, added],
        rules.toReversed(),
        rules.slice(0, -1),
        rules.map((each) => ({ ...each, onError: "skip" })),
      ][how];
      const policies = [policyOf(written), policyOf({ ...written, rules: edited })];
      const { result } = await compare(...policies, LIMITS);
      const evaluators = policies.map((policy) => new Evaluator(policy));
      for (const sent of result === "alike" ? REQUESTS : []) {
        const [before, after] = evaluators.map(
          (each) => each.evaluate(sent, { hard: {} }).decision,
        );
        expect([after.allowed, after.status], json(sent)).toEqual([before.allowed, before.status]);
      }
      return result;
    });
    expect(share("alike")).toBeGreaterThan(0.15);
    expect(share("unknown")).toBeLessThan(0.2);
  },
  SLOW,
);

test(
  "a rule that `check --deep` calls hidden decides no request",
  async () => {
    const share = await tally([source], 60, async (written) => {
      const policy = policyOf(written);
      const hidden = (await findHiddenRules(policy, LIMITS)).map(
        ({ message }) => /`(.*)`/.exec(message)[1],
      );
      const evaluator = new Evaluator(policy);
      for (const sent of hidden.length ? REQUESTS : [])
        expect(hidden, json(sent)).not.toContain(evaluator.evaluate(sent).decision.rule);
      return hidden.length > 0;
    });
    expect(share(true)).toBeGreaterThan(0.1);
  },
  SLOW,
);
