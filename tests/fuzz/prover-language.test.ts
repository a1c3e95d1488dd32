// The net of prover.test.ts, over callers, patterns, data and computed replies: no request may contradict
// "proved" or "alike" in the real module.
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { compare } from "../../src/analysis/proof/diff.js";
import { proveNeverAllowed } from "../../src/analysis/proof/prove.js";
import { unloadZ3 } from "../../src/analysis/solver/z3.js";
import { Evaluator } from "../../src/simulator/evaluator.js";
import { one } from "../support/arbitraries.js";
import { tally } from "../support/cel.js";
import { allow, deny, policyOf } from "../support/policy.js";
import { conditionOn, LIMITS } from "../support/proofs.js";
import { sha256 } from "../support/services.js";

afterAll(unloadZ3);

const SLOW = 3_600_000;
const json = JSON.stringify;
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

const SHARED = {
  filters: {
    users: { jwt: { issuer: "https://id", audience: "shop" } },
    key: {
      apiKey: {
        keys: { a: { sha256: sha256("a"), scopes: ["admin"] }, b: { sha256: sha256("b") } },
      },
    },
    authz: { external: { url: "http://authz" } },
  },
  data: {
    grants: { value: { editor: ["write"], viewer: [] } },
    blocked: { type: "cidrs", value: ["192.0.2.0/25", "192.0.2.200"] },
  },
  trustedProxies: ["10.1.0.0/16"],
};

/** Tests that never fail, each with another way to say the same, or nearly. */
const ON_CALLER = [
  ["auth.authenticated", "has(auth.subject)"],
  ['"admin" in auth.scopes', 'auth.scopes.exists(s, s == "admin")'],
  ['auth.?subject.orValue("") == "a"', 'has(auth.subject) && auth.subject in ["a"]'],
  [
    'auth.claims[?"roles"].orValue([]).exists(r, "write" in data.grants[?r].orValue([]))',
    '"editor" in auth.claims[?"roles"].orValue([])',
  ],
  [
    'auth.claims[?"roles"].orValue([]).all(r, r == "viewer")',
    '!("editor" in auth.claims[?"roles"].orValue([]))',
  ],
  [
    '"write" in auth.claims[?"roles"].orValue([]).map(r, data.grants[?r].orValue([])).flatten()',
    'auth.claims[?"roles"].orValue([]).exists_one(r, r in ["editor", "a"])',
  ],
  [
    'auth.scopes.filter(s, s != "read").exists(s, s.startsWith("a"))',
    '"ADMIN" in auth.scopes.map(s, s.upperAscii())',
  ],
  ['auth.?filter.orValue("") == "key"', 'auth.authenticated && !("shop" in auth.audiences)'],
];
const ON_REQUEST = [
  ["client.ip in data.blocked", "source.ip in data.blocked"],
  [
    'source.?namespace.orValue("") == "shop"',
    'source.?principal.orValue("").contains("/ns/shop/")',
  ],
  ['request.url_path.split("/")[1] == "a"', 'request.url_path.startsWith("/a/")'],
  ['"x" in request.url_path.split("/")', 'request.url_path.endsWith("/x")'],
  ['size(request.url_path.split("/")) > 3', 'request.url_path.matches("/.*/.*/")'],
  ['request.url_path == "/a/" + auth.?subject.orValue("")', 'request.url_path == "/a/a"'],
];
const PAIRS = [...ON_CALLER, ...ON_REQUEST];
const ON_PARAMS = [
  "params.p == auth.subject",
  'params.p == "a"',
  'params.p != "x"',
  "params.p in auth.claims.roles",
  "params.p in data.grants",
];
const PATTERNS = [
  "/a/{p}",
  "/{p}/x",
  "GET /a/{p...}",
  "/{p...}",
  "POST a/{p}",
  ["/A/{p}", "*.b/b/c/{p}"],
];

const callers = one(
  {},
  {},
  { headers: { authorization: "Bearer forged" } },
  { headers: { "x-api-key": "guess" } },
  ...["a", "b"].map((key) => ({ standIns: { key: { key } } })),
  ...[
    {},
    { sub: "a" },
    { sub: "x", scope: "admin" },
    { sub: "A", roles: ["editor", "a"] },
    { sub: "a", roles: ["viewer"], scope: "read admin" },
    { sub: "b", roles: { editor: 1 } },
  ].map((claims) => ({ standIns: { users: { claims } } })),
);
const CASES = fc
  .sample(
    fc.record({
      host: one("a", "x.b"),
      path: one(
        "/",
        "/a",
        "/a/",
        "/a/a",
        "/a/x",
        "/A/a",
        "/a/A",
        "/x/x/",
        "/a/%61",
        "/a%2Fx",
        "/b/c/editor",
        "//a/x",
        "/a/x/y",
      ),
      method: one("GET", "POST"),
      source: one("10.1.0.1", "192.0.2.7", "192.0.2.199"),
      hop: maybe(one("192.0.2.200", "192.0.2.7, 10.1.0.2", "198.51.100.1")),
      uriSAN: maybe(
        one("spiffe://t/ns/shop/sa/a", "spiffe://t/x/ns/shop/", "https://t/ns/shop/sa/a"),
      ),
      caller: callers,
      status: one(200, 403),
    }),
    400,
  )
  .map(({ host, path, method, source, hop, uriSAN, caller, status }) => [
    {
      url: `http://${host}${path}`,
      method,
      source,
      tls: uriSAN && { uriSAN },
      headers: { ...caller.headers, ...(hop && { "x-forwarded-for": hop }) },
    },
    { ...caller.standIns, authz: { status } },
  ]);

const leaf = one(...PAIRS.flat());
const condition = fc.oneof(
  leaf,
  leaf,
  fc.tuple(leaf, one("&&", "||", "&& !"), leaf).map(([a, op, b]) => `(${a}) ${op} (${b})`),
);
const selector = fc.oneof(
  fc.record({ expr: condition }),
  fc.record({ match: one(...PATTERNS), expr: maybe(fc.oneof(leaf, one(...ON_PARAMS))) }),
);
const step = one(
  "users",
  "key",
  "authz",
  { anyOf: ["key", "users"] },
  { name: "users", scope: "admin" },
  { name: "key", onDeny: "continue" },
);
const effect = fc.oneof(
  one({ action: "allow" }, { action: "deny" }),
  one(
    { action: "allow", headers: { "x-who": "auth.subject" } },
    { action: "allow", responseHeaders: { "x-seen": "request.url_path" } },
    { action: "deny", response: { body: { cel: "[request.url_path]" } } },
  ),
  fc.record({
    filters: fc.array(step, { minLength: 1, maxLength: 2 }),
    anonymous: one(false, false, true),
    require: maybe(leaf),
  }),
);
const rule = fc.tuple(selector, effect).map((parts) => Object.assign({}, ...parts));
const source = fc
  .record({
    default: one("allow", "deny"),
    pathCase: one("strict", "strict", "ignore"),
    authenticate: one(["users", "key"], ["key", "users"]),
    responses: maybe(one({ denied: { status: 404 } }, { unauthenticated: { body: "who?" } })),
    rules: fc.array(rule, { minLength: 1, maxLength: 3 }),
  })
  .map((own) => ({ ...SHARED, ...own }));

test(
  "no caller gets past what `prove` proves",
  async () => {
    const given = [source, one(...PAIRS), fc.nat(1), fc.nat(1), fc.nat(2)];
    const share = await tally(given, 80, async (written, pair, guard, asked, place) => {
      // The rule that seems to keep such callers out comes first, or after another. The last makes every credential known.
      const rules = [
        ...written.rules.toSpliced(place === 2 ? 1 : 0, 0, deny(pair[guard])),
        deny("auth.authenticated"),
      ];
      const policy = policyOf({ ...written, rules });
      const expr = `(${pair[asked]}) && (auth.authenticated || !auth.authenticated)`;
      const { result } = await proveNeverAllowed(policy, conditionOn(policy, expr), LIMITS);
      if (result !== "proved") return result;
      const meaning = {
        ...SHARED,
        authenticate: written.authenticate,
        rules: [deny(expr, { response: {} }), allow(true)],
      };
      const [judge, evaluator] = [new Evaluator(policyOf(meaning)), new Evaluator(policy)];
      for (const [sent, standIns] of CASES) {
        if (judge.evaluate(sent, standIns).decision.reason !== "denied") continue;
        const { allowed } = evaluator.evaluate(sent, standIns).decision;
        expect(allowed, `${json([sent, standIns])} gets past ${json(rules)}`).toBe(false);
      }
      return result;
    });
    expect(share("proved")).toBeGreaterThan(0.3);
    expect(share("unknown")).toBeLessThan(0.2);
  },
  SLOW,
);

const reworded = (text) =>
  PAIRS.find((pair) => pair.includes(text))?.find((other) => other !== text) ?? text;

/** Edits that seem to change nothing. */
const EDITS = {
  reword: ({ rules }) => ({ rules: rules.map((one) => ({ ...one, expr: reworded(one.expr) })) }),
  require: ({ rules }) => ({
    rules: rules.map((one) => ({ ...one, require: reworded(one.require) })),
  }),
  repeat: ({ rules }) => ({ rules: [...rules, rules[0]] }),
  swap: ({ rules }) => ({ rules: rules.toReversed() }),
  drop: ({ rules }) => ({ rules: rules.slice(0, -1) }),
  pathCase: ({ pathCase }) => ({ pathCase: pathCase === "strict" ? "ignore" : "strict" }),
  authenticate: ({ authenticate }) => ({ authenticate: authenticate.slice(1) }),
  responses: () => ({ responses: undefined }),
  trustedProxies: () => ({ trustedProxies: ["10.1.0.0/31"] }),
};

test(
  "no caller tells apart the policies that `diff` finds alike",
  async () => {
    const share = await tally([source, one(...Object.keys(EDITS))], 80, async (written, edit) => {
      const edited = { ...written, ...EDITS[edit](written) };
      const policies = [policyOf(written), policyOf(edited)];
      const { result } = await compare(...policies, LIMITS);
      const evaluators = policies.map((policy) => new Evaluator(policy));
      for (const [sent, standIns] of result === "alike" ? CASES : []) {
        const [before, after] = evaluators.map((each) => {
          const { rule: _, reason: __, headers, ...rest } = each.evaluate(sent, standIns).decision;
          // A stand-in's credential is sent only to a policy that has its filter.
          const { authorization: ___, "x-api-key": ____, ...others } = headers;
          return { ...rest, others };
        });
        expect(after, `${json([sent, standIns])} after ${edit} of ${json(written.rules)}`).toEqual(
          before,
        );
      }
      return result;
    });
    expect(share("alike")).toBeGreaterThan(0.25);
    expect(share("unknown")).toBeLessThan(0.2);
  },
  SLOW,
);
