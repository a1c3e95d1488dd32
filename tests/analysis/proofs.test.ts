import { afterAll, describe, expect, test } from "vitest";
import { compare } from "../../src/analysis/proof/diff.js";
import { findHiddenRules } from "../../src/analysis/proof/hidden-rules.js";
import { proveNeverAllowed } from "../../src/analysis/proof/prove.js";
import { unloadZ3 } from "../../src/analysis/solver/z3.js";
import { compile } from "../../src/cel/compile.js";
import { requestEnvironment } from "../../src/policy/expressions.js";
import { documents, resource } from "../support/manifests.js";
import { allow, deny, policyOf } from "../support/policy.js";

afterAll(unloadZ3);

const LIMITS = { timeout: 30_000 };
const ADMIN = 'request.url_path.startsWith("/admin")';
const filters = {
  jwt: { jwt: { issuer: "https://id", audience: "shop" } },
  hard: { external: { url: "http://hard" } },
  soft: { external: { url: "http://soft", failureModeAllow: true } },
};
const rules = (...list) => ({ filters, rules: list });
const guardedBy = (chain, more) => rules({ expr: true, filters: chain, ...more });
const shown = ({ curl, given }) => [curl.replace("http://localhost", ""), ...given].join(", ");

async function prove(source, expr, limits = LIMITS) {
  const { result, example, cause } = await proveNeverAllowed(
    policyOf(source),
    compile(expr, requestEnvironment(), []),
    limits,
  );
  return example ? shown(example) : (cause ?? result);
}

async function diff(before, after) {
  const { result, changes, cause } = await compare(policyOf(before), policyOf(after), LIMITS);
  return (
    changes?.map(({ kind, example }) => `${kind}: ${shown(example)}`).join("; ") ?? cause ?? result
  );
}

describe("prove", () => {
  test.each([
    ["rule order", rules(deny(ADMIN), allow(true)), 'request.path.startsWith("/admin/")', "proved"],
    [
      "an earlier allow",
      rules(allow('request.path.endsWith(".css")'), deny(ADMIN)),
      ADMIN,
      "curl /admin.css",
    ],
    [
      "a query that hides a path",
      rules(deny('request.path == "/admin"'), allow(true)),
      'request.url_path == "/admin"',
      "curl '/admin?'",
    ],
    [
      "a host's port and case",
      rules(deny('request.host == "a.b"'), allow(true)),
      'request.hostname == "a.b"',
      "curl http://a.b:1/",
    ],
    [
      "a header that is absent",
      rules(deny('headers["x-a"] != "ok"', { onError: "skip" }), allow(true)),
      '!("x-a" in headers)',
      "curl /",
    ],
    [
      "the same, failing closed",
      rules(deny('headers["x-a"] != "ok"'), allow(true)),
      '!("x-a" in headers)',
      "proved",
    ],
    [
      "a pattern",
      rules(allow('request.url_path.matches("^/users/[0-9]+$")')),
      'request.url_path.contains("admin")',
      "proved",
    ],
    [
      "a CIDR within another",
      rules(allow('cidr("10.1.0.0/16").containsIP(source.ip)')),
      '!cidr("10.0.0.0/8").containsIP(source.ip)',
      "proved",
    ],
    [
      "one address",
      rules(allow('cidr("10.0.0.0/8").containsIP(source.ip)')),
      'source.ip == "10.9.8.7"',
      'curl /, source.ip is "10.9.8.7"',
    ],
    [
      "integers",
      rules(allow('int(headers["x-n"]) * 2 < 10')),
      'int(headers["x-n"]) > 3',
      "curl -H 'x-n: 4' /",
    ],
    [
      "metadata",
      rules(allow('metadata.team.tier > 2 && "eu" in metadata.team.zones')),
      "metadata.team.tier == 3",
      'curl /, metadata is {"team":{"tier":3,"zones":["eu"]}}',
    ],
    [
      "a spelling that the policy ignores",
      { ambiguity: "ignore", rules: [deny(ADMIN), allow(true)] },
      'request.url_path == "/admin"',
      "curl //admin",
    ],
    ["a filter", guardedBy(["jwt"]), "true", "proved"],
    [
      "a skipped filter",
      guardedBy([{ name: "jwt", when: 'request.method != "GET"' }]),
      "true",
      "proved",
    ],
    [
      "the same, anonymously",
      guardedBy([{ name: "jwt", when: 'request.method != "GET"' }], { anonymous: true }),
      "true",
      "curl /",
    ],
    [
      "onDeny: continue",
      guardedBy([{ name: "hard", onDeny: "continue" }], { anonymous: true }),
      "true",
      "curl /, the service of hard denies",
    ],
    [
      "failureModeAllow",
      guardedBy([{ anyOf: ["jwt", "soft"] }]),
      "true",
      "curl /, the service of soft is down",
    ],
    [
      "the same, with a `require`",
      guardedBy([{ anyOf: ["jwt", "soft"] }], { require: '"read" in auth.scopes' }),
      "true",
      "proved",
    ],
    [
      "what is not modelled",
      rules(allow('request.path.split("/")[1] == "shop"')),
      ADMIN,
      'it depends on `request.path.split("/")`, which the solver does not model',
    ],
  ])("%s", async (_, source, expr, expected) => {
    expect(await prove(source, expr)).toBe(expected);
  });

  test("Ambassador's chain allows when its one filter is skipped", async () => {
    const manifests = documents(
      resource("Filter", "jwt", { JWT: { jwksURI: "https://id/keys" } }),
      resource("FilterPolicy", "all", {
        rules: [{ filters: [{ name: "jwt", ifRequestHeader: { name: "x-skip", negate: true } }] }],
      }),
    );
    expect(await prove(manifests, ADMIN)).toBe("curl -H 'x-skip: a' /admin");
  });

  test("a time-out is no proof", async () => {
    expect(await prove(rules(), "true", { timeout: 0 })).toBe("the time ran out; raise --timeout");
  });
});

describe("diff", () => {
  const [a, b] = ["/a/", "/b/"].map((prefix) => `request.url_path.startsWith("${prefix}")`);
  test.each([
    [
      "rules that cannot both match, swapped",
      rules(allow(a), deny(b), allow(true)),
      rules(deny(b), allow(a), allow(true)),
      "alike",
    ],
    ["a rule split", rules(allow(`${a} || ${b}`)), rules(allow(a), allow(b)), "alike"],
    [
      "a set as a pattern",
      rules(allow('request.method in ["GET", "PUT"]')),
      rules(allow('request.method.matches("^(GE|PU)T$")')),
      "alike",
    ],
    [
      "two CIDRs as one",
      rules(allow('["10.0.0.0/9", "10.128.0.0/9"].exists(c, cidr(c).containsIP(source.ip))')),
      rules(allow('cidr("10.0.0.0/8").containsIP(source.ip)')),
      "alike",
    ],
    [
      "an unmodelled rule that stays",
      rules(allow('request.path.split("/")[1] == "x"'), deny(a)),
      rules(allow('request.path.split("/")[1] == "x"')),
      "alike",
    ],
    [
      "a filter renamed",
      guardedBy(["hard"]),
      { filters: { other: filters.hard }, rules: [{ expr: true, filters: ["other"] }] },
      "alike",
    ],
    ["a shadow rule added", rules(allow(a)), rules(deny(a, { shadow: true }), allow(a)), "alike"],
    ["a prefix changed", rules(allow(a)), rules(allow(b)), "allowed: curl /b/; denied: curl /a/"],
    [
      "a scope added",
      guardedBy(["jwt"]),
      guardedBy([{ name: "jwt", scope: "read" }]),
      "guarded: curl /",
    ],
    ["a filter dropped", guardedBy(["jwt"]), rules(allow(true)), "allowed: curl /"],
    [
      "onError",
      rules(deny('headers["x"] == "a"'), allow(true)),
      rules(deny('headers["x"] == "a"', { onError: "skip" }), allow(true)),
      "allowed: curl /",
    ],
    ["a reply", rules(deny(a)), rules(deny(a, { response: { status: 404 } })), "changed: curl /a/"],
    [
      "a header no longer removed",
      { default: "allow", identityHeaders: ["x-user"] },
      { default: "allow" },
      "changed: curl -H 'x-user: forged' /",
    ],
    [
      "ambiguity ignored",
      { default: "allow" },
      { default: "allow", ambiguity: "ignore" },
      "allowed: curl -H 'authorization: a' -H 'authorization: b' /",
    ],
  ])("%s", async (_, before, after, expected) => {
    expect(await diff(before, after)).toBe(expected);
  });
});

test("check --deep names what hides a rule", async () => {
  const source = rules(
    allow('request.method == "GET"'),
    deny(ADMIN),
    allow('request.method == "PUT"'),
    deny('request.method in ["GET", "PUT"]'),
    allow("source.port < 0"),
    allow(true),
  );
  const found = await findHiddenRules(policyOf(source), LIMITS);
  expect(
    found.map(({ message, advice }) => `${message}: ${advice.replace(/ \(.*?\)/g, "")}`),
  ).toEqual([
    "the rule `#4` can never decide: whatever it matches is decided before it, by `#1`, `#3`",
    "the rule `#5` can never decide: its condition is true of no request",
  ]);
});
