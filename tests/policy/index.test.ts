import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeBundle } from "../../src/bundle/bundle.js";
import { buildIndex } from "../../src/bundle/rule-index.js";
import { runs } from "../support/cel.js";
import { allow, configurationOf, deny, get, policyOf, simulate } from "../support/policy.js";

const one = (...choices) => fc.constantFrom(...choices);
const path = one("/", "/a", "/a/", "/a/b", "/ab", "/b", "/é", "");
const word = one("x", "y", "xy", "", "10.1.2.3");
const subject = one(
  'headers["x-a"]',
  'headers["x-b"]',
  "variables.a",
  "request.method",
  "request.hostname",
  "connection.tls_version",
);
const range = one(
  "10.0.0.0/8",
  "10.1.0.0/16",
  "10.1.2.9/16",
  "10.1.2.3/32",
  "0.0.0.0/0",
  "2001:db8::/32",
  "::/0",
);
const json = JSON.stringify;

const leaf = fc.oneof(
  fc
    .tuple(one("request.url_path", "request.path"), one("startsWith", "endsWith", "contains"), path)
    .map(([a, f, b]) => `${a}.${f}(${json(b)})`),
  path.map((one) => `${json(one)} == request.url_path`),
  path.map((one) => `request.url_path.matches(${json(`^${one}b?$`)})`),
  fc.tuple(subject, one("==", "==", "!="), word).map(([a, op, b]) => `${a} ${op} ${json(b)}`),
  fc.tuple(subject, fc.array(word, { maxLength: 3 })).map(([a, list]) => `${a} in ${json(list)}`),
  fc
    .tuple(range, one("source.ip", 'headers["x-a"]', 'ip(headers["x-b"])'))
    .map(([a, b]) => `cidr("${a}").containsIP(${b})`),
  one(
    '"x-a" in headers',
    '"x-b" in headers',
    'int(headers["x-a"]) > 0',
    "variables.either",
    "true",
    "false",
  ),
);

const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    leaf,
    fc
      .array(tie("condition"), { minLength: 2, maxLength: 3 })
      .map((parts) => `(${parts.join(" && ")})`),
    fc
      .array(tie("condition"), { minLength: 2, maxLength: 3 })
      .map((parts) => `(${parts.join(" && ")})`),
    fc
      .array(tie("condition"), { minLength: 2, maxLength: 3 })
      .map((parts) => `(${parts.join(" || ")})`),
    tie("condition").map((inner) => `!(${inner})`),
  ),
}));

const rule = fc.record({
  expr: fc.tuple(leaf, condition).map((parts) => parts.join(" && ")),
  action: one("allow", "deny"),
  onError: one(undefined, "skip", "skip", "deny"),
  encodedSlashes: one(undefined, undefined, "data"),
});

const request = fc
  .tuple(
    one("/", "/a", "/a/b", "/ab?b", "/b", "/%61", "/a%2Fb", "//a", "/\xc3\xa9"),
    fc.array(fc.tuple(one("x-a", "x-b"), word), { maxLength: 4 }),
    one(
      "10.1.2.3:1",
      "10.9.0.1:1",
      "192.0.2.1:1",
      "[2001:db8::1]:1",
      "[::ffff:10.1.0.1]:1",
      "/run/socket",
    ),
    one(undefined, Buffer.from("x")),
  )
  .map(([target, headers, address, version]) =>
    get(target, headers, {
      "source.address": Buffer.from(address),
      "connection.tls_version": version,
    }),
  );

test("the index and a plain scan decide alike, errors included", () => {
  let indexed = 0;
  fc.assert(
    fc.property(
      fc.array(rule, { minLength: 8, maxLength: 30, size: "max" }),
      fc.array(request, { minLength: 25 }),
      (rules, requests) => {
        const policy = policyOf({
          variables: {
            a: 'headers["x-a"]',
            either: 'variables.a == "x" || request.url_path == "/b"',
          },
          rules: rules.map((one, i) =>
            one.action === "allow" ? { ...one, headers: { "x-rule": i } } : one,
          ),
        });
        indexed += buildIndex(policy.rules).length;
        const [withIndex, scanning] = [undefined, []].map((index) =>
          simulate({ bundle: encodeBundle(policy, index).toString("base64") }),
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

test("a request costs one host call, and a property is read only when a rule reaches it, once", () => {
  const ranges = Array.from({ length: 100 }, (_, i) =>
    deny(`cidr("10.${i}.0.0/16").containsIP(source.ip)`),
  );
  const filter = simulate(
    configurationOf({
      rules: [
        allow('request.url_path == "/open"'),
        ...ranges,
        allow('source.address != "" && xds.node.id == "n"'),
      ],
    }),
    "celgate.wasm",
  );
  const properties = {
    "source.address": Buffer.from("192.0.2.1:5"),
    "xds.node.id": Buffer.from("n"),
  };
  const calls = (target) =>
    filter
      .send(get(target, [], properties))
      .hostCalls.map((name) => name.replace("proxy_get_", ""));
  expect(calls("/open")).toEqual(["header_map_pairs"]);
  expect(calls("/other")).toEqual(["header_map_pairs", "property", "property"]);
  expect(calls("/%6Fther%2F")).toEqual(["header_map_pairs", "property"]);
});
