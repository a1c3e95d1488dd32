// `prove` and `diff` on the caller, patterns, data and split texts.
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { Kind, Op } from "../../../assembly/format/program.js";
import { projectionOf } from "../../../src/analysis/solver/projections.js";
import { unloadZ3 } from "../../../src/analysis/solver/z3.js";
import { call } from "../../../src/analysis/symbolic/addresses.js";
import { stringValue } from "../../../src/cel/value.js";
import { one } from "../../support/arbitraries.js";
import { runs } from "../../support/cel.js";
import { allow, deny } from "../../support/policy.js";
import { diff, prove } from "../../support/proofs.js";
import { sha256 } from "../../support/services.js";

afterAll(unloadZ3);

const jwt = { issuer: "https://id", audience: "shop" };
const filters = {
  users: { jwt },
  key: {
    apiKey: {
      keys: { ci: { sha256: sha256("a") }, root: { sha256: sha256("b"), scopes: ["admin"] } },
    },
  },
  authz: { external: { url: "http://authz", protocol: "grpc" } },
};
const data = {
  grants: { value: { editor: ["read", "write"], viewer: ["read"] } },
  blocked: { type: "cidrs", value: ["192.0.2.0/24"] },
};
const signedIn = (...rules) => ({
  filters,
  data,
  trustedProxies: ["10.1.0.0/16"],
  authenticate: ["users"],
  rules,
});
const chained = (chain, more) => ({ filters, rules: [{ expr: true, filters: chain, ...more }] });
const ADMINS = allow('"admin" in auth.scopes', { match: "/admin/{rest...}" });
const NO_ADMIN = 'request.url_path.startsWith("/admin") && !("admin" in auth.scopes)';
const OWN = allow("params.id == auth.subject", { match: "/users/{id}" });
const WRITERS = allow('auth.claims.roles.exists(r, "write" in data.grants[?r].orValue([]))');
const withRoles = (...roles) =>
  `curl /, it has a credential for users, with the claims ${JSON.stringify({ roles })}`;

describe("prove", () => {
  test.each([
    ["scopes", signedIn(ADMINS), NO_ADMIN, "proved"],
    ...[
      '"write" in auth.claims.roles.map(r, data.grants[?r].orValue([])).flatten()',
      'auth.claims.roles.filter(r, r != "viewer").exists(r, r in data.grants)',
      'auth.claims.roles.exists_one(r, r == "editor")',
    ].flatMap((expr) => [
      [expr, signedIn(allow(expr)), '!("editor" in auth.claims.roles)', "proved"],
      [expr, signedIn(allow(expr)), '"viewer" in auth.claims.roles', withRoles("viewer", "editor")],
    ]),
    [
      "a member that comes twice",
      signedIn(allow('!auth.claims.roles.exists_one(r, r == "editor")')),
      '"editor" in auth.claims.roles',
      withRoles("editor", "editor"),
    ],
    [
      "a way in for any user",
      signedIn(ADMINS, allow("auth.authenticated")),
      NO_ADMIN,
      "curl /admin, it has a credential for users, with the claims {}",
    ],
    [
      "a way in past no filter",
      signedIn({ match: "/admin.css", action: "allow" }, ADMINS),
      NO_ADMIN,
      "curl /admin.css/",
    ],
    [
      "a requirement",
      chained(["users"], { require: '"admin" in auth.scopes' }),
      NO_ADMIN,
      "proved",
    ],
    ["a filter's scope", chained([{ name: "users", scope: "admin" }]), NO_ADMIN, "proved"],
    [
      "a key that is not the one",
      chained(["key"]),
      'auth.subject != "root"',
      "curl /, it has the key ci of key",
    ],
    ["the keys that there are", chained(["key"]), '!(auth.subject in ["ci", "root"])', "proved"],
    [
      "a service that knows of no caller",
      chained(["authz"]),
      "!auth.authenticated",
      "curl /, the service of authz allows",
    ],
    [
      "a service's metadata",
      chained(["users", "authz"], { require: 'auth.metadata.plan == "gold"' }),
      'auth.subject == "eve"',
      'curl /, it has a credential for users, with the claims {"sub":"eve"}, the service of authz allows, with {"plan":"gold"}',
    ],
    [
      "a caller whom no rule has looked at",
      signedIn({ match: "/open", action: "allow" }, allow('auth.subject != "eve"')),
      'auth.authenticated && auth.?subject.orValue("") == "eve"',
      'curl /open, it has a credential for users, with the claims {"sub":"eve"}',
    ],
    [
      "a parameter and the subject",
      signedIn(OWN),
      'request.url_path == "/users/ann" && auth.subject != "ann"',
      "proved",
    ],
    [
      "their witness",
      signedIn(OWN),
      'auth.subject.startsWith("é") || auth.subject == "a b"',
      'curl /users/a%20b, it has a credential for users, with the claims {"sub":"a b"}',
    ],
    ["a table of roles", signedIn(WRITERS), '!("editor" in auth.claims.roles)', "proved"],
    [
      "its witness",
      signedIn(WRITERS),
      '"viewer" in auth.claims.roles',
      'curl /, it has a credential for users, with the claims {"roles":["viewer","editor"]}',
    ],
    [
      "a tenant among several",
      signedIn(allow("params.t in auth.claims.tenants", { match: "/{t}" })),
      'request.url_path == "/acme" && !("acme" in auth.claims.tenants)',
      "proved",
    ],
    [
      "a block list",
      signedIn(deny("client.ip in data.blocked"), allow(true)),
      'client.ip == "192.0.2.7"',
      "proved",
    ],
    [
      "the wrong address",
      signedIn(deny("source.ip in data.blocked"), allow(true)),
      "client.ip in data.blocked",
      "curl -H 'x-forwarded-for: 192.0.2.1' /, source.ip is \"10.1.255.255\"",
    ],
    [
      "a peer's namespace",
      signedIn(allow('source.namespace == "shop"')),
      '!source.principal.matches("/ns/shop/")',
      "proved",
    ],
    [
      "another trust domain",
      signedIn(allow('source.namespace == "shop"')),
      '!source.principal.startsWith("spiffe://cluster.local/")',
      'curl /, connection.uri_san_peer_certificate is "spiffe:///ns/shop/sa/a"',
    ],
    [
      "another case",
      { default: "allow", rules: [{ match: "/admin/{r...}", action: "deny" }] },
      'request.url_path.lowerAscii() == "/admin"',
      "curl /admiN",
    ],
    [
      "pathCase",
      { default: "allow", pathCase: "ignore", rules: [{ match: "/admin/{r...}", action: "deny" }] },
      'request.url_path.lowerAscii().startsWith("/admin/")',
      "proved",
    ],
    [
      "split",
      signedIn(allow('request.url_path.split("/")[1] == "public"')),
      'request.url_path.startsWith("/admin/")',
      "proved",
    ],
    [
      "a joined text",
      signedIn(allow('headers["origin"] == "https://" + request.host')),
      'headers[?"origin"].orValue("").startsWith("http://")',
      "proved",
    ],
    [
      "lengths",
      { default: "allow", rules: [deny("size(request.path) > 2048")] },
      "size(request.query) > 1024 && size(request.url_path) > 1024",
      "proved",
    ],
  ])("%s", async (_, source, expr, expected) => {
    expect(await prove(source, expr)).toBe(expected);
  });
});

describe("diff", () => {
  test.each([
    [
      "authentication made optional",
      chained(["key"]),
      chained([{ name: "key", onDeny: "continue" }], { anonymous: true }),
      "allowed: curl /",
    ],
    [
      "a filter dropped",
      chained(["users", "authz"]),
      chained(["users"]),
      "allowed: curl /, it has a credential for users, with the claims {}",
    ],
    [
      "authentication removed",
      signedIn(allow("auth.authenticated")),
      signedIn(allow(true)),
      "allowed: curl /; allowed: curl -H 'authorization: Bearer invalid' /",
    ],
    [
      "a reworded require",
      chained(["users"], { require: 'auth.subject == "a" || auth.subject == "b"' }),
      chained(["users"], { require: 'has(auth.subject) && auth.subject in ["b", "a"]' }),
      "alike",
    ],
    [
      "a require that says nothing",
      chained(["users"]),
      chained(["users"], { require: "auth.authenticated" }),
      "alike",
    ],
    [
      "a looser require",
      chained(["users"], { require: '"a" in auth.scopes' }),
      chained(["users"], { require: 'sets.intersects(auth.scopes, ["a", "b"])' }),
      'allowed: curl /, it has a credential for users, with the claims {"scope":"b"}',
    ],
    [
      "a reworded when",
      chained(["key", { name: "users", when: 'request.method != "GET"' }]),
      chained(["key", { name: "users", when: '!(request.method in ["GET"])' }]),
      "alike",
    ],
    [
      "another audience",
      signedIn(ADMINS),
      { ...signedIn(ADMINS), filters: { users: { jwt: { ...jwt, audience: "x" } } } },
      "guarded: curl /admin; guarded: curl -H 'authorization: Bearer invalid' /admin",
    ],
    [
      "a renamed filter",
      signedIn(OWN),
      { ...signedIn(OWN), filters: { f: { jwt } }, authenticate: ["f"] },
      "alike",
    ],
    [
      "a chain as authenticate",
      chained(["users"]),
      signedIn(allow("auth.authenticated")),
      "guarded: curl -H 'authorization: Bearer invalid' /; guarded: curl /",
    ],
    [
      "a token that is now checked",
      signedIn(allow(true)),
      signedIn(allow("auth.authenticated || !auth.authenticated")),
      "denied: curl -H 'authorization: Bearer invalid' /",
    ],
    [
      "another 401",
      signedIn(ADMINS),
      { ...signedIn(ADMINS), responses: { unauthenticated: { body: "no" } } },
      "guarded: curl /admin; guarded: curl -H 'authorization: Bearer invalid' /admin",
    ],
    [
      "a new grant",
      signedIn(WRITERS),
      {
        ...signedIn(WRITERS),
        data: { grants: { value: { editor: ["write"], intern: ["write"] } } },
      },
      'allowed: curl /, it has a credential for users, with the claims {"roles":["intern"]}',
    ],
    [
      "a response header",
      signedIn(allow(true)),
      signedIn(allow(true, { responseHeaders: { "x-a": "1" } })),
      "changed: curl /",
    ],
    [
      "split as a pattern",
      signedIn(allow('request.url_path.split("/")[1] == "public"')),
      signedIn({ match: "/public/{rest...}", action: "allow" }),
      "alike",
    ],
    [
      "split as prefixes",
      signedIn(allow('request.url_path.split("/")[1] == "public"')),
      signedIn(allow('request.url_path == "/public" || request.url_path.startsWith("/public/")')),
      "alike",
    ],
  ])("%s", async (_, before, after, expected) => {
    expect(await diff(before, after)).toBe(expected);
  });
});

test("the solver's projections give what the filter's functions give", () => {
  const text = fc
    .array(
      one(
        "/",
        "/",
        "a",
        "B",
        "ab",
        "%",
        "%2F",
        "%2",
        "%41",
        "%C4%B1",
        "%e2%84%AA",
        "%c5",
        "ſ",
        "K",
        "é",
      ),
      { maxLength: 7 },
    )
    .map((parts) => parts.join(""));
  fc.assert(
    fc.property(text, fc.nat(3), one("/", "ab", "aa", "%2"), (given, number, separator) => {
      const [value, position] = [stringValue(given), { kind: Kind.Int, value: BigInt(number) }];
      expect(projectionOf(given, ["fold"])).toBe(call(Op.FoldCase, [value]).value);
      expect(projectionOf(given, [["part", separator, number]])).toBe(
        given.split(separator)[number] ?? "",
      );
      if (/%[89a-f][\da-f]/i.test(given)) return;
      for (const [rest, part] of [
        ["part", "/", number + 1],
        ["after slashes", number + 1],
      ].entries())
        expect(projectionOf(given, [part, "decoded"])).toBe(
          call(Op.PathParameter, [value, position], rest).value,
        );
    }),
    runs(1500),
  );
});
