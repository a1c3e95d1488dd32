// `authenticate`: when the identity is needed, and what the compiler and the tools say of it.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Explainer } from "../../../src/analysis/explain/explain.js";
import { explanationLines } from "../../../src/analysis/explain/text.js";
import { encodeBundle } from "../../../src/bundle/bundle.js";
import { buildIndex } from "../../../src/bundle/rule-index.js";
import { toBase64 } from "../../../src/bytes/encodings.js";
import { Evaluator } from "../../../src/simulator/evaluator.js";
import { one } from "../../support/arbitraries.js";
import { runs } from "../../support/cel.js";
import { allow, brief, deny, get, policyOf, simulate } from "../../support/policy.js";
import { sha256 } from "../../support/services.js";

const keyOf = (name, scopes, claims) => [name, { sha256: sha256(name), scopes, claims }];
const keys = Object.fromEntries([
  keyOf("ann", ["a", "b"], { team: "a", roles: ["a", "a", "c"] }),
  keyOf("bob", ["c"], { team: 1, roles: "a" }),
  keyOf("cy", [], { roles: { b: true } }),
]);
const fileWith = (rules, header = "x-api-key") => ({
  filters: { [header]: { apiKey: { header, keys } } },
  variables: { mixed: 'request.url_path == "/a" && "a" in auth.scopes' },
  authenticate: [header],
  rules,
});

test("neither the index nor the order of conjuncts changes who is asked, or the decision", () => {
  const letter = one("a", "b", "c", "d");
  const conjunct = fc
    .tuple(
      one(
        'request.url_path == "/%"',
        'headers["x-h"] == "%"',
        '"%" in auth.scopes',
        '"%" in auth.claims.roles',
        'auth.claims.team == "%"',
        'auth.claims[?"team"].orValue("d") == "%"',
        'auth.subject.startsWith("%")',
        '(request.url_path == "/%" && auth.authenticated || request.url_path == "/d")',
        "variables.mixed",
      ),
      letter,
    )
    .map(([text, value]) => text.replace("%", value));
  const rule = fc.record({
    parts: fc.array(conjunct, { minLength: 1, maxLength: 3 }),
    action: one("allow", "deny"),
    onError: one("skip", "deny"),
  });
  const rules = fc.array(rule, { minLength: 6, maxLength: 16 });
  const credential = (name) =>
    one([], ...["ann", "bob", "cy", "guess"].map((key) => [[name, key]]));
  const request = fc
    .tuple(letter, one([], [["x-h", "a"]]), credential("x-api-key"), credential("x-other"))
    .map(([path, ...headers]) => get(`/${path}`, headers.flat()));
  let byIdentity = 0;
  fc.assert(
    fc.property(
      rules,
      rules,
      fc.array(request, { minLength: 30, maxLength: 30 }),
      (first, second, requests) => {
        const written = (order) =>
          policyOf(
            ...[first, second].map((own, i) =>
              fileWith(
                own.map(({ parts, ...rest }) => ({ ...rest, expr: order(parts).join(" && ") })),
                i ? "x-other" : undefined,
              ),
            ),
          );
        const [policy, reversed] = [
          written((parts) => parts),
          written((parts) => parts.toReversed()),
        ];
        const tables = buildIndex(
          policy.rules,
          policy.rules.find(({ need }) => need)?.need.filters,
        );
        byIdentity += tables.filter(({ subject }) => !/request|headers/.test(subject.name)).length;
        const [indexed, scanning] = [encodeBundle(policy), encodeBundle(reversed, () => [])].map(
          (bytes) => simulate({ bundle: toBase64(bytes) }),
        );
        for (const sent of requests)
          expect({ ...indexed.send(sent), hostCalls: [] }).toEqual({
            ...scanning.send(sent),
            hostCalls: [],
          });
      },
    ),
    runs(80),
  );
  expect(byIdentity).toBeGreaterThan(10);
});

test("a filter that has authenticated is not run again", () => {
  const policy = policyOf(fileWith([{ expr: "auth.authenticated", filters: ["x-api-key"] }]));
  const { decision, trace } = new Evaluator(policy, "celgate-tools.wasm").evaluate({
    url: "/",
    headers: { "x-api-key": "ann" },
  });
  expect([decision.allowed, trace.filters.length]).toEqual([true, 1]);
});

test("rules never see what a login sets for the upstream", () => {
  const oauth2 = {
    issuer: "https://id.test",
    clientID: "a",
    clientSecret: { env: "S" },
    origins: ["https://a.test"],
    forwardAccessToken: true,
  };
  const rules = [deny('"authorization" in headers'), allow("auth.authenticated")];
  const evaluator = new Evaluator(
    policyOf({ filters: { sso: { oauth2 } }, authenticate: ["sso"], rules }),
  );
  const { decision } = evaluator.evaluate(
    { url: "https://a.test/" },
    { sso: { claims: { sub: "ann" } } },
  );
  expect(decision).toMatchObject({
    allowed: true,
    headers: { authorization: expect.stringMatching(/^Bearer /) },
  });
});

test("a shadow rule sees an identity that an enforced rule has needed, and asks for none", () => {
  const shadow = deny('"c" in auth.scopes', { name: "s", shadow: true });
  const rules = [shadow, allow('request.url_path == "/open"'), allow("auth.authenticated")];
  const filter = simulate({
    bundle: toBase64(encodeBundle(policyOf(fileWith(rules)))),
    accessLog: true,
  });
  const seen = (path, key) => {
    const state = {};
    const { allowed } = filter.send(get(path, [["x-api-key", key]]), {
      filterState: (name, value) => Object.assign(state, { [name]: value }),
    });
    return [allowed, state["celgate.shadow"]];
  };
  expect([seen("/", "bob"), seen("/", "ann"), seen("/open", "guess")]).toEqual([
    [true, "celgate_denied{s}"],
    [true, undefined],
    [true, "celgate_filters{s}"],
  ]);
});

test.each([
  [{ rules: [allow("auth.authenticated")] }, "nothing here says who the caller is"],
  [{ ...fileWith([]), authenticate: ["x-api"] }, "this file has no filter `x-api`"],
  [
    { filters: { f: { external: { url: "http://a" } } }, authenticate: ["f"] },
    "`f` does not say who the caller is",
  ],
  [fileWith([allow("true")]), "`authenticate` checks nobody"],
  [fileWith([allow("auth.metadata.a == 1")]), "`auth.metadata` is only known after"],
  [fileWith([deny("auth.claims.suspended")]), 'whenever `auth.claims["suspended"]` is absent'],
  [fileWith([deny('auth.subject == "eve"')]), "whenever `auth.subject` is absent"],
  [fileWith([allow('"a b" in auth.scopes')]), "a scope holds no space"],
  [
    fileWith([deny("true", { responseHeaders: { a: "1" } })]),
    "`responseHeaders` are set on an allowed request",
  ],
])("%j is reported", (source, expected) => {
  expect(brief(source)).toContain(expected);
});

test.each([
  'auth.claims[?"suspended"].orValue(false)',
  "has(auth.claims.suspended) && auth.claims.suspended",
  'auth.authenticated && auth.subject == "eve"',
])("%s is guarded", (expr) => {
  expect(brief(fileWith([deny(expr)]))).toBe("");
});

test("explain shows the identity, the pattern, its parameters and the data", () => {
  const policy = policyOf(
    `data:
  blocked: {type: cidrs, value: [192.0.2.0/24]}
  grants: {value: {c: [write]}}
  site: {value: shop}
filters: ${JSON.stringify(fileWith([]).filters)}
authenticate: [x-api-key]
rules:
  - {match: GET /healthz, action: allow}
  - {expr: client.ip in data.blocked, action: deny}
  - match: ["POST /new/{slug}", "PUT /articles/{slug}"]
    expr: auth.claims.roles.exists(r, "write" in data.grants[?r].orValue([]))
    action: allow
    responseHeaders: {x-site: data.site}
`,
  );
  const explain = (request) =>
    explanationLines(new Explainer(policy).explain(request, {})).join("\n");
  expect(
    explain({ url: "/articles/a%20b", method: "PUT", headers: { "x-api-key": "ann" } }),
  ).toMatchInlineSnapshot(`
    "allowed by rule #3
      policy.yaml:10:5: auth.claims.roles.exists(r, "write" in data.grants[?r].orValue([]))
      matches PUT /articles/{slug}
        params.slug is "a b"

    Identity
      auth.filter is "x-api-key"
      auth.subject is "ann"
      auth.scopes is ["a","b"]
      auth.claims is {"team":"a","roles":["a","a","c"]}

    Data
      data.blocked does not have "127.0.0.1"
      data.grants does not have "a"
      data.grants["c"] is ["write"] (policy.yaml:3:20)
      data.site is "shop" (policy.yaml:4:17)

    Earlier rules
      #1 is false: match GET /healthz
      #2 is false: client.ip in data.blocked
          client.ip is "127.0.0.1"

    Filters
      x-api-key  allowed

    Set on the response
      x-site: shop"
  `);
  expect(explain({ url: "/articles/a", method: "PUT" })).toMatchInlineSnapshot(`
    "denied with 401 by default: it has no credential, so it gets the challenge

    Identity
      nobody: the request has no credential

    Data
      data.blocked does not have "127.0.0.1"

    Earlier rules
      #1 is false: match GET /healthz
      #2 is false: client.ip in data.blocked
          client.ip is "127.0.0.1"
      #3 failed (no such key or attribute): auth.claims.roles.exists(r, "write" in data.grants[?r].orValue([]))
          auth.claims["roles"] is absent

    Filters
      x-api-key  denied

    The client gets
      www-authenticate: ApiKey realm="celgate""
  `);
  expect(explain({ url: "/", source: "192.0.2.7" })).toMatchInlineSnapshot(`
    "denied with 403 by rule #2
      policy.yaml:9:5: client.ip in data.blocked

    Data
      data.blocked has "192.0.2.7" in 192.0.2.0/24 (policy.yaml:2:34)

    Earlier rules
      #1 is false: match GET /healthz"
  `);
});
