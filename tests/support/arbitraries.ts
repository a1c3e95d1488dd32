// Random rules and requests that often meet.
import fc from "fast-check";
import { get } from "./policy.js";

export const one = (...choices) => fc.constantFrom(...choices);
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

export const rule = fc.record({
  expr: fc.tuple(leaf, condition).map((parts) => parts.join(" && ")),
  action: one("allow", "deny"),
  onError: one(undefined, "skip", "skip", "deny"),
  encodedSlashes: one(undefined, undefined, "data"),
});

export const request = fc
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

export const VARIABLES = {
  a: 'headers["x-a"]',
  either: 'variables.a == "x" || request.url_path == "/b"',
};
