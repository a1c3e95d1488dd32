// `match`, `params` and `pathCase`.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Evaluator } from "../../../src/simulator/evaluator.js";
import { runs } from "../../support/cel.js";
import { allow, brief, deny, policyOf } from "../../support/policy.js";

const decider = (source) => {
  const evaluator = new Evaluator(policyOf(source), "celgate-tools.wasm");
  return (line, headers) => {
    const [url, method] = line.split(" ").reverse();
    return evaluator.evaluate({ url, method, headers }).decision;
  };
};
const passing = (source, lines) => lines.filter((line) => decider(source)(line).allowed);

test.each([
  ["/", ["/", "POST /?a"], ["/a", "OPTIONS *"]],
  ["GET /a/", ["/a", "HEAD /a/"], ["POST /a", "/a//", "/ab", "/a/b", "/A"]],
  [
    "PUT, POST /a/{id}",
    ["PUT /a/1", "POST /a/1/"],
    ["/a/1", "PUT /a", "PUT /a/", "PUT /a/1/2", "PUT /a/1%2F2"],
  ],
  ["/a/{rest...}", ["/a", "/a/", "/a/b/c"], ["/ab", "/", "/b/a"]],
  ["/{rest...}", ["/", "/a/b", "OPTIONS *"], []],
  ["Shop.example.com/a", ["http://SHOP.example.com.:80/a"], ["http://x.shop.example.com/a", "/a"]],
  [
    "*.example.com/",
    ["http://a.example.com", "http://a.b.example.com"],
    ["http://example.com", "http://aexample.com"],
  ],
  ["/café", ["/caf%C3%A9"], ["/cafe"]],
  [
    ["GET /a", "POST /b"],
    ["/a", "POST /b"],
    ["POST /a", "/b"],
  ],
])("%j matches %j, and not %j", (match, yes, no) => {
  expect(passing({ rules: [{ match, action: "allow" }] }, [...yes, ...no])).toEqual(yes);
});

test("no spelling gets past a pattern that denies", () => {
  const source = { default: "allow", rules: [{ match: "DELETE /admin/{id}", action: "deny" }] };
  const spellings = [
    "/admin/1/",
    "/%61dmin/1",
    "//admin//1//",
    "/admin;x/1",
    "/admin%2F1",
    "/admin\\1",
  ];
  const lines = [...spellings.map((path) => `DELETE ${path}`), "POST /admin/1?_method=DELETE"];
  expect(passing(source, [...lines, "DELETE /admin"])).toEqual(["DELETE /admin"]);
});

test.each([
  ["/u/{a}/{b...}", "/u/ann%20b+c/x/y%3F/", "ann b+c|x/y?"],
  ["/u/{a}/{b...}", "/u/%2541", "%41|"],
  [["/x/{a}/{b}", "/{b}/y/{a}"], "/1/y/2", "2|1"],
  [["/x/{a}/{b}", "/{b}/y/{a}"], "/x/y/2", "y|2"],
])("%j gives %s its parameters", (match, path, expected) => {
  const rule = { match, action: "allow", headers: { "x-seen": 'params.a + "|" + params.b' } };
  expect(decider({ rules: [rule] })(path).headers["x-seen"]).toBe(expected);
});

test.each([
  ["get /a", "«get» `get` is not a method"],
  ["* /a", "«*» `*` is not a method"],
  ["GET/a", "«GET» `GET` would be a host"],
  ["GET orders", "a pattern needs a path"],
  ["https://a.com/", "a pattern has no scheme"],
  ["a.com:80/", "has no port"],
  ["a*.com/", "is not a host's name"],
  ["/a/*", "«*» `*` is no wildcard"],
  ["/a/:id", "«:id» `:id` is no wildcard"],
  ["/a/{id}.json", "must be a whole segment"],
  ["/{a...}/b", "only the last segment"],
  ["/{a}/{a}", "has `a` twice"],
  ["/a?b=1", "has no query"],
  ["/a/../b", "«..» no path has this segment"],
  ["/a, /b", "patterns go in a list"],
])("the pattern %s is an error", (match, expected) => {
  expect(brief({ rules: [{ match, action: "deny" }] })).toContain(expected);
});

test.each([
  [{ match: ["/a/{id}", "/b"] }, "`params.id` is not in the pattern `/b`"],
  [{ match: "/a/{ids}" }, "`params` has no `id` / did you mean `params.ids`?"],
  [{}, "`params` is known only in a rule with `match`"],
])("params.id with %j is an error", (more, expected) => {
  expect(brief({ rules: [allow('params.id == "a"', more)] })).toContain(expected);
});

test.each([
  ["/a/{rest...}", "GET /a/b", true],
  ["GET /a/{x}", "HEAD shop.com/a/b/", true],
  ["*.com/{x}", "*.shop.com/{y}", true],
  ["GET /a/{x}", "/a/b", false],
  ["/a/{x}", "/a/{x...}", false],
  ["/a/b", "/a/{x}", false],
  ["shop.com/a", "/a", false],
])("whether %s hides %s: %s", (first, second, hides) => {
  const rules = (more) => [
    { match: first, action: "allow", ...more },
    { match: second, action: "deny" },
  ];
  expect(brief({ rules: rules() }).includes("this pattern is hidden")).toBe(hides);
  expect(brief({ rules: rules({ expr: 'request.query == ""' }) })).toBe("");
});

test("the first pattern that fits decides, as a plain regular expression finds it", () => {
  const segments = fc.array(fc.constantFrom("a", "b", "ab", "{}"), { maxLength: 3 });
  const patterns = fc.array(fc.tuple(segments, fc.boolean()), { minLength: 4, maxLength: 12 });
  const path = fc
    .tuple(fc.array(fc.constantFrom("a", "b", "ab", "c", ""), { maxLength: 4 }))
    .map(([parts]) => `/${parts.join("/")}`);
  fc.assert(
    fc.property(patterns, fc.array(path, { minLength: 30, maxLength: 30 }), (given, paths) => {
      const rules = given.map(([parts, rest]) => ({
        match: `/${[...parts.map((part, i) => part.replace("{}", `{p${i}}`)), ...(rest ? ["{r...}"] : [])].join("/")}`,
        action: "allow",
      }));
      const oracles = given.map(
        ([parts, rest]) =>
          new RegExp(
            `^${parts.map((part) => `/${part.replace("{}", "[^/]+")}`).join("")}${rest ? "(/.*)?" : "/?"}$`,
          ),
      );
      const decide = decider({ ambiguity: "ignore", rules });
      for (const one of paths) {
        const first = oracles.findIndex((oracle) => oracle.test(one));
        expect(decide(one).rule, one).toBe(first < 0 ? "default" : `#${first + 1}`);
      }
    }),
    runs(100),
  );
});

describe("pathCase: ignore", () => {
  const SPELLINGS = [
    "/disk/x",
    "/DISK/X",
    "/%44isk/x",
    "/d%C4%B1sk/x",
    "/di%C5%BF%E2%84%AA/x",
    "/diſk/x",
  ];

  test.each([
    { match: "/Disk/{id}" },
    { match: "/{a}/{b}", expr: 'params.a == "Disk"' },
    { match: "/{a}/{b}", expr: "params.a in data.names" },
    { match: "/{a}/{b}", expr: "data.table[?params.a].orValue(false)" },
    { expr: 'request.url_path.startsWith("/Disk/")' },
    { expr: 'request.path.contains("Disk")' },
    { expr: 'request.url_path.matches("^/Disk/[a-z]$")' },
    { expr: 'request.url_path.split("/").exists(part, part == "Disk")' },
    { expr: 'data.names.exists(name, request.url_path.startsWith("/" + name))' },
    { expr: 'variables.parts[1] == "Disk"' },
  ])("no other case gets past %j", (rule) => {
    const source = {
      pathCase: "ignore",
      default: "allow",
      data: { names: { value: ["Disk"] }, table: { value: { Disk: true } } },
      variables: { parts: 'request.url_path.split("/")' },
      rules: [{ ...rule, action: "deny" }],
    };
    expect(passing(source, [...SPELLINGS, "/desk/x"])).toEqual(["/desk/x"]);
  });

  test("a rule that allows takes any case of a literal, and a parameter keeps its own", () => {
    const rule = allow('params.id == headers["x-me"]', {
      match: "/users/{id}",
      headers: { "x-id": "params.id" },
    });
    const decide = decider({ pathCase: "ignore", rules: [rule] });
    expect(decide("/USERS/Ann", { "x-me": "Ann" })).toMatchObject({
      allowed: true,
      headers: { "x-id": "Ann" },
    });
    expect(decide("/users/ANN", { "x-me": "Ann" }).allowed).toBe(false);
  });

  test("a letter that it cannot fold gets a warning", () => {
    const rules = [{ match: "/café", action: "deny" }, deny('request.url_path == "/%C3%A9"')];
    expect(brief({ pathCase: "ignore", rules }).match(/covers only ASCII/g)).toHaveLength(2);
  });
});

test.each([
  ['source.principal == "cluster.local/ns/a/sa/b"', "starts with spiffe://"],
  ['source.namespace in ["team-*"]', "holds no `*`"],
  ['source.service_account == "shop/web"', "is one part"],
  ['client.ip == "2001:DB8:0::1"', 'write "2001:db8::1"'],
  ['client.ip == "localhost"', "is an address"],
  ['request.scheme == "HTTPS"', "is in lower case"],
  ['params.rest.startsWith("/a")', "comes without the slash"],
])("%s can never hold, and check says so", (expr, expected) => {
  expect(brief({ rules: [allow(expr, { match: "/{rest...}" })] })).toContain(expected);
});

test.each(["- {match: GET /a/{id}, action: deny}", "- match: [/b, /a/{id}]"])(
  "%s gets advice on quotes",
  (line) => {
    expect(brief(`rules:\n  ${line}`)).toMatch(
      /^«\{» between brackets or braces.*put the value in quotes$/,
    );
  },
);
