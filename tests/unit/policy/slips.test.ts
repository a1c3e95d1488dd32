// Mistakes that make a valid policy mean something else than it seems to.
import { describe, expect, test } from "vitest";
import { allow, behind, brief, deny, loaded } from "../../support/policy.js";

const variable = (name) => `$\{${name}}`;
const about = (expr, variables) => brief({ variables, rules: [allow(expr)] });

describe("a constant that reaches a parser", () => {
  const RANGES = '["10.0.0.0/8", "192.0.2.7"]';

  test.each([
    `${RANGES}.exists(c, cidr(c).containsIP(source.ip))`,
    `${RANGES}.all(i, c, !cidr(c).containsIP(source.ip) && !cidr(c).containsIP(destination.ip))`,
    "variables.ranges.exists(c, cidr(c).containsIP(source.ip))",
    "(variables.ranges + [request.host]).exists(c, cidr(c).containsIP(source.ip))",
    '{"a": "192.0.2.7"}.exists(k, v, cidr(v).containsIP(source.ip))',
    '{"192.0.2.7": 1}.exists(c, cidr(c).containsIP(source.ip))',
    `{"a": ${RANGES}}[request.hostname].exists(c, cidr(c).containsIP(source.ip))`,
    '[{"to": "x", "net": "192.0.2.7"}].exists(e, e.to == request.query && cidr(e.net).containsIP(source.ip))',
    'cidr(connection.mtls ? "10.0.0.0/8" : "192.0.2.7").containsIP(source.ip)',
    `cel.bind(all, ${RANGES}, all.exists(c, cidr(c).containsIP(source.ip)))`,
  ])("is an error in %s", (expr) => {
    const policy = { variables: { ranges: RANGES }, rules: [allow(expr)] };
    expect(loaded(policy).diagnostics.map(({ severity }) => severity)).toContain("error");
    expect(brief(policy)).toContain('for one address, write "192.0.2.7/32"');
  });

  test("is an error for IPv6, and for other parsers", () => {
    expect(about('["::1"].exists(c, cidr(c).containsIP(source.ip))')).toContain('"::1/128"');
    expect(about(`${RANGES}.exists(a, ip(a) == ip(source.ip))`)).toContain(
      'fails for "10.0.0.0/8"',
    );
    expect(about('["soon"].exists(t, request.time < timestamp(t))')).toContain('fails for "soon"');
  });

  test.each([
    `${RANGES}.exists(c, isCIDR(c) ? cidr(c).containsIP(source.ip) : c == source.ip)`,
    `${RANGES}.exists(c, c == source.ip || cidr(c).containsIP(source.ip))`,
    `${RANGES}.filter(c, c.contains("/")).exists(c, cidr(c).containsIP(source.ip))`,
    '[{"to": "x", "net": "10.0.0.0/8"}].exists(e, cidr(e.net).containsIP(source.ip))',
    'cidr("10.0.0.0/8").containsIP(headers[?"x-real-ip"].orValue("none"))',
  ])("is fine in %s", (expr) => {
    expect(about(expr)).toBe("");
  });
});

test.each([
  ['source.ip in ["10.0.0.0/8"]', 'write `cidr("10.0.0.0/8").containsIP(source.ip)`'],
  ['destination.ip != "2001:db8::/32"', "containsIP(destination.ip)"],
  ['source.ip == "10.0.*.*"', "cidr("],
  ['request.method == "get"', 'write "GET"'],
  ['request.method in ["GET", "Delete"]', 'write "DELETE"'],
  ['request.method.matches("^(put|post)$")', 'write "PUT"'],
  ['request.method.lowerAscii() == "GET"', "never matches"],
])("%s gets a warning", (expr, advice) => {
  expect(about(expr)).toContain(advice);
});

test.each([
  'source.ip in ["10.0.0.1"]',
  'request.method.lowerAscii() == "get"',
  'request.method.matches("(?i)^get$")',
  'request.url_path == "/10/8"',
])("%s gets none", (expr) => {
  expect(about(expr)).toBe("");
});

describe("plain text", () => {
  const replying = (response) => brief({ rules: [deny("true", { response })] });

  test.each([
    { headers: { location: '"https://example.com" + request.path' } },
    { headers: { location: '"/login"' } },
    { body: "request.url_path" },
  ])("that is CEL gets a warning: %j", (response) => {
    expect(replying(response)).toContain("it is plain text");
  });

  test("that is none gets no warning", () => {
    const headers = { location: "auth.example.com", etag: '"a"', "retry-after": "5" };
    expect(replying({ headers, body: `{"see": "request.path", "js": "${variable("x")}"}` })).toBe(
      "",
    );
  });

  test("in `addHeaders` gets one too", () => {
    const external = { url: "http://authz", addHeaders: { "x-path": "request.path" } };
    expect(brief(behind({ external }))).toContain("it is plain text");
  });
});

describe("a placeholder", () => {
  test.each([variable("AUD"), "$(AUD)", variable("AUD:-shop")])("%s gets a warning", (audience) => {
    expect(brief(behind({ jwt: { issuer: "https://id", audience } }))).toContain(
      `«${audience}» celgate expands no variables`,
    );
  });

  test.each([
    { external: { url: `http://auth.${variable("NS")}:3000` } },
    { external: { url: "http://auth.$NS" } },
    { external: { url: "https://auth", tls: { serverName: "{{ .Values.name }}" } } },
    { jwt: { issuer: "me", audience: "shop", jwksURI: "https://$(HOST)/keys" } },
  ])("in a host is an error: %j", (filter) => {
    expect(loaded(behind(filter)).policy).toBeUndefined();
    expect(brief(behind(filter))).toContain("which was not filled in");
  });
});
