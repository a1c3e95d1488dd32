import { describe, expect, test } from "vitest";
import { allow, brief, deny, diagnose, loaded } from "../../support/policy.js";

const rule = (expr, action = "allow") =>
  `rules:\n  - action: ${action}\n    expr: |\n      ${expr}\n`;
const each = (cases, action) =>
  cases.map((expr) => `${expr}\n    ${brief(rule(expr, action))}`).join("\n");

test("all of a file's errors come at once, each with its line, caret and advice", () => {
  expect(
    diagnose(`defualt: deny
rules:
  - expr: request.methd == "GET"
    action: allow
  - expr: request.method == 1
    action: alow
  - expr: request.url_path
    action: deny
    respons: {status: 404}
`),
  ).toMatchInlineSnapshot(`
    "policy.yaml:1:1: error: unknown key \`defualt\`
      1 | defualt: deny
        | ^^^^^^^
      help: did you mean \`default\`?
    policy.yaml:3:19: error: \`request\` has no \`methd\`
      3 |   - expr: request.methd == "GET"
        |                   ^^^^^
      help: did you mean \`request.method\`?
    policy.yaml:5:26: error: \`==\` cannot be applied to string and int
      5 |   - expr: request.method == 1
        |                          ^^
      help: put the number in quotes, or convert the string with \`int(…)\`
    policy.yaml:6:13: error: \`action\` must be \`allow\` or \`deny\`
      6 |     action: alow
        |             ^^^^
      help: did you mean \`allow\`?
    policy.yaml:7:11: error: a rule must be bool, but this is string
      7 |   - expr: request.url_path
        |           ^^^^^^^^^^^^^^^^
      help: compare it with something, as in \`x != ""\`
    policy.yaml:9:5: error: unknown key \`respons\`
      9 |     respons: {status: 404}
        |     ^^^^^^^
      help: did you mean \`response\`?"
  `);
});

test.each([
  ['expr: true &&\n      requst.path == ""', 4, 7],
  [`expr: 'request.query == ''é😀'' && requst.path == ""'`, 3, 39],
  ['expr: "request.query == \\"\\u00e9\\t\\" && \\\n      true && requst.path == \\"\\""', 4, 15],
  ['expr: >- # a comment\n      true &&\n\n        true && requst.path == ""', 6, 17],
])("the position is right inside %j", (entry, line, column) => {
  expect(diagnose(`rules:\n  - action: allow\n    ${entry}\n`)).toContain(
    `policy.yaml:${line}:${column}: error: unknown name \`requst\``,
  );
});

describe("the wording", () => {
  test("of syntax errors", () => {
    expect(
      each([
        'request.method = "GET"',
        "true and false",
        '"open',
        "“GET” == request.method",
        '"\\d" == ""',
        "(true",
        "9223372036854775808 > 0",
        "true &&",
      ]),
    ).toMatchInlineSnapshot(`
      "request.method = "GET"
          «=» unexpected character \`=\` / compare with \`==\`
      true and false
          «and» expected an operator, but found \`and\` / write \`&&\`
      "open
          «"open» this string is not closed / end it with "
      “GET” == request.method
          «“» unexpected character \`“\` / replace the curly quotes with straight ones
      "\\d" == ""
          «\\d» \`\\d\` is not an escape in CEL / double the backslash, or use a raw string such as r"\\d+"
      (true
          «» expected \`)\`, but found the end of the expression
      9223372036854775808 > 0
          «9223372036854775808» this number does not fit in 64 bits
      true &&
          «» expected a value, but found the end of the expression"
    `);
  });

  test("of type errors", () => {
    expect(
      each([
        "response.code == 200",
        "request.size < 100",
        'request["methd"] == ""',
        "size(request) > 0",
        'request.path.startswith("/")',
        "request.path.startsWith(1)",
        '["a"].contains(request.method)',
        'headers[?"a"] == "b"',
        'headers["a"] != null',
        "request.path.length > 0",
        "request.method && true",
        'filter_state[request.query] == b""',
        "Point{x: 1} == null",
        'cidr("10.0.0/8").containsIP(source.ip)',
        "request.path.matches(request.query)",
        'request.path.matches("^(?!/a)")',
        'request.time.getHours("Mars/Base") > 1',
      ]),
    ).toMatchInlineSnapshot(`
      "response.code == 200
          «response» \`response\` does not exist yet when the request's headers arrive, which is when celgate decides
      request.size < 100
          «request.size» \`request.size\` does not exist yet when the request's headers arrive, which is when celgate decides / the size that a client declares is \`int(headers["content-length"])\`; a chunked body has none
      request["methd"] == ""
          «"methd"» \`request\` has no \`methd\` / did you mean \`request.method\`?
      size(request) > 0
          «request» \`request\` cannot be read as a whole / pick one of \`path\`, \`url_path\`, \`query\`, \`query_params\`, \`host\`, \`hostname\`, \`scheme\`, \`method\`, \`headers\`, \`header_lines\`, \`cookies\`, \`json\`, \`form\`, \`referer\`, \`useragent\`, \`id\` and more
      request.path.startswith("/")
          «startswith» unknown function \`startswith\` / did you mean \`startsWith\`?
      request.path.startsWith(1)
          «startsWith» there is no \`string.startsWith(int)\` / there is \`string.startsWith(string)\`
      ["a"].contains(request.method)
          «contains» there is no \`list(string).contains(string)\` / write \`item in collection\`
      headers[?"a"] == "b"
          «==» \`==\` cannot be applied to optional_type(string) and string / unwrap the optional with \`.orValue(…)\`
      headers["a"] != null
          «!=» \`!=\` cannot be applied to string and null_type / to test for absence, write \`has(a.b)\` or \`"key" in m\`
      request.path.length > 0
          «length» string has no field \`length\` / write \`size(x)\`
      request.method && true
          «request.method» an operand of \`&&\` must be bool, but this is string / compare it with something, as in \`x != ""\`
      filter_state[request.query] == b""
          «request.query» a key of \`filter_state\` must be a constant / it is prepared when the policy is compiled; write a literal, or a variable that is one
      Point{x: 1} == null
          «Point{x: 1}» protobuf messages such as \`Point\` are not supported / use a map
      cidr("10.0.0/8").containsIP(source.ip)
          «cidr("10.0.0/8")» this always fails: an argument is not valid / a range looks like "10.0.0.0/8" or "2001:db8::/32", and one address takes /32 or /128; write a mapped IPv4 range as plain IPv4
      request.path.matches(request.query)
          «request.query» a pattern must be a constant / it is prepared when the policy is compiled; write a literal, or a variable that is one
      request.path.matches("^(?!/a)")
          «"^(?!/a)"» invalid pattern: invalid or unsupported Perl syntax: \`(?!\` / RE2 has no lookaround or backreferences; combine several tests with \`&&\` and \`!\`
      request.time.getHours("Mars/Base") > 1
          «"Mars/Base"» unknown time zone \`Mars/Base\` / use a name such as "Europe/Paris", or an offset such as "+01:00""
    `);
  });

  test("for other dialects", () => {
    expect(
      each([
        'inIpRange(source.ip, "10.0.0.0/8")',
        'request.path.lower() == "/"',
        'origin.ip == ""',
        'jwt.sub == ""',
        'auth.identity.sub == ""',
        'request.auth.claims["a"] == ""',
        'has(request.headers["x-a"])',
      ]),
    ).toMatchInlineSnapshot(`
      "inIpRange(source.ip, "10.0.0.0/8")
          «inIpRange» unknown function \`inIpRange\` / write \`cidr("10.0.0.0/8").containsIP(source.ip)\`
      request.path.lower() == "/"
          «lower» unknown function \`lower\` / write \`.lowerAscii()\`
      origin.ip == ""
          «origin.ip» \`origin.ip\` is another dialect's spelling / in celgate, write \`source.ip\`
      jwt.sub == ""
          «jwt.sub» \`jwt.sub\` is another dialect's spelling / in celgate, write \`auth.subject\`
      auth.identity.sub == ""
          «auth.identity» \`auth.identity\` is another dialect's spelling / in celgate, write \`auth.subject\` or \`auth.claims\`
      request.auth.claims["a"] == ""
          «request.auth» \`request.auth\` is another dialect's spelling / in celgate, write \`auth.claims\` or \`auth.subject\`
      has(request.headers["x-a"])
          «request.headers["x-a"]» \`has\` takes a field, as in \`has(a.b)\` / to test for a key, write \`"x-a" in request.headers\`"
    `);
  });

  test("of lints", () => {
    expect(
      each([
        'request.path == "/admin"',
        'request.host in ["a.com"]',
        'source.address == "10.0.0.1"',
        'cidr("10.0.0.0/8").containsIP(source.address)',
        'request.url_path.matches("/public")',
        'request.hostname.matches("^a\\\\.com")',
        'request.url_path.startsWith("/café//x")',
        'request.url_path == "/a%2Fb"',
        'request.hostname == "A.com"',
        "(request.time - timestamp(0)).getMilliseconds() > 5",
      ]),
    ).toMatchInlineSnapshot(`
      "request.path == "/admin"
          «request.path» \`request.path\` includes the query, so adding \`?x\` changes this test / use \`request.url_path\`
      request.host in ["a.com"]
          «request.host» \`request.host\` is as the client sent it, in any letter case and maybe with a port / use \`request.hostname\`
      source.address == "10.0.0.1"
          «source.address» \`source.address\` includes the port, as in "10.0.0.1:51234" / use \`source.ip\`
      cidr("10.0.0.0/8").containsIP(source.address)
          «source.address» \`source.address\` includes the port, as in "10.0.0.1:51234" / use \`source.ip\`
      request.url_path.matches("/public")
          «"/public"» this pattern is not anchored, so it allows anything before or after the match / write \`^…$\`, or spell an open end as \`.*\`
      request.hostname.matches("^a\\\\.com")
          «"^a\\\\.com"» this pattern is not anchored, so it allows anything after the match / write \`^…$\`, or spell an open end as \`.*\`
      request.url_path.startsWith("/café//x")
          «"/café//x"» the path "/café//x" is not canonical, so other spellings of it will not match / write "/caf%C3%A9/x"
      request.url_path == "/a%2Fb"
          «"/a%2Fb"» this path holds an encoded slash, which is also read as a separator / if it is part of an id, set \`encodedSlashes: data\`
      request.hostname == "A.com"
          «"A.com"» \`request.hostname\` is in lower case and has no port, so it never matches this
      (request.time - timestamp(0)).getMilliseconds() > 5
          «(request.time - timestamp(0)).getMilliseconds()» this is the milliseconds within the second, as CEL specifies; cel-go gives the total / compare with a duration, as in \`d < duration("500ms")\`"
    `);
    expect(
      each(
        [
          'headers["x-key"] != "k"',
          'request.useragent.contains("bot")',
          "metadata.a.b == 1",
          '"n" in request.cookies && int(request.cookies.n) > 1',
          'connection.mtls && connection.uri_san_peer_certificate != "a"',
        ],
        "deny",
      ),
    ).toMatchInlineSnapshot(`
      "headers["x-key"] != "k"
          «headers["x-key"]» this fails, and the rule denies the request, whenever \`headers["x-key"]\` is absent / to let such a request go on, write \`"x-key" in headers && …\`; to deny it on purpose, \`!("x-key" in headers) || …\`
      request.useragent.contains("bot")
          «request.useragent» this fails, and the rule denies the request, whenever \`request.useragent\` is absent / to let such a request go on, write \`"user-agent" in headers && …\`; to deny it on purpose, \`!("user-agent" in headers) || …\`
      metadata.a.b == 1
          «metadata.a» this fails, and the rule denies the request, whenever \`metadata["a"]\` is absent / to let such a request go on, write \`"a" in metadata && …\`; to deny it on purpose, \`!("a" in metadata) || …\`
      "n" in request.cookies && int(request.cookies.n) > 1
          «int(request.cookies.n)» this fails, and the rule denies the request, whenever the text is not an integer / test the value first, or set \`onError\` to \`skip\` or \`deny\`
      connection.mtls && connection.uri_san_peer_certificate != "a"
          «connection.uri_san_peer_certificate» this fails, and the rule denies the request, whenever \`connection.uri_san_peer_certificate\` is absent / to let such a request go on, write \`has(connection.uri_san_peer_certificate) && …\`; to deny it on purpose, \`!(has(connection.uri_san_peer_certificate)) || …\`"
    `);
  });

  test("of mistakes in the file", () => {
    const rules = (...list) => `rules:\n${list.map((one) => `  - ${one}\n`).join("")}`;
    expect(
      [
        "",
        "- a",
        "default: deny\ndefault: allow",
        "rules:\n\t- expr: true",
        "default: {{ .Values.default }}",
        "rules: {a: b}",
        rules("expr: ! connection.mtls\n    action: deny"),
        rules("expr: !has(request.id) && true\n    action: deny"),
        rules('expr: "a" in headers\n    action: deny'),
        rules("expr: true ? true : false\n    action: deny"),
        rules(
          "name: x",
          "{expr: true, action: allow, response: {status: 99}}",
          "{expr: true, action: deny, headers: {a: b}}",
          "{expr: null, action: deny}",
        ),
        rules(
          `{expr: true, action: allow, headers: {Host: '"a"', "a b": '"a"', x-l: '["a"]', x-n: '"a\\n"'}}`,
        ),
        "variables: {a: variables.b, b: variables.a, c: variables.d}",
        "identityHeaders: [Cookie]",
        rules(`{expr: 'headers["x-user"] == "a"', action: allow, headers: {x-user: source.ip}}`),
        rules("{ast: {identExpr: 3}, action: allow}"),
      ]
        .map((text) => brief(text))
        .join("\n"),
    ).toMatchInlineSnapshot(`
      "«» the file is empty / a policy that denies everything is \`default: deny\`
      «- a» a policy must be a mapping, with keys such as \`default\` and \`rules\`
      «default» the key \`default\` is given twice / remove one of them
      «» YAML does not allow tabs for indentation / indent with spaces
      «{{» this is a template, not yet YAML / render it first, for example with \`helm template\`
      «{a: b}» \`rules\` must be a list, but it is a mapping
      «!» YAML reads a value that starts with \`!\` as a tag / put the whole value in single quotes, or write \`>-\` and the value on the next line
      «!» YAML reads a value that starts with \`!\` as a tag / put the whole value in single quotes, or write \`>-\` and the value on the next line
      «"» YAML ends a value that starts with \`"\` where that closes / put the whole value in single quotes, or write \`>-\` and the value on the next line
      «:» YAML reads \`: \` inside a value as the start of a mapping / put the whole value in single quotes, or write \`>-\` and the value on the next line
      «name: x» this rule has no \`expr\` and no \`match\` / to match every request, write \`expr: true\`
      «name: x» this rule has neither \`action\` nor \`filters\` / add \`action: allow\` or \`action: deny\`
      «response» \`response\` is for a denial, and this rule allows
      «99» \`status\` must be at least 200
      «headers» \`headers\` are set on an allowed request, and this rule denies / for the client's reply, use \`response.headers\`
      «b» unknown name \`b\` / if it is text, CEL needs its own quotes around it: '"b"' in YAML
      «null» \`expr\` must be text, but it is empty
      «Host» \`Host\` belongs to Envoy, and cannot be set or removed
      «"a b"» \`a b\` is not a valid header name
      «["a"]» a header cannot hold list(string) / join it, as in \`.join(",")\`
      «"a\\n"» a header cannot hold a line break or another control character
      «variables.a» the variable \`a\` depends on itself: a → b → a
      «d» \`variables\` has no \`d\` / did you mean \`variables.a\`?
      «Cookie» \`cookie\` cannot be removed on arrival: it carries the client's credentials
      «'headers["x-user"] == "a"'» \`x-user\` is an identity header, so it is removed before this rule reads it / if a proxy that you trust sets it, list it in \`trustedHeaders\`
      «{identExpr: 3}» this is not a \`cel.expr\` expression: cannot decode message cel.expr.Expr.Ident from JSON: 3 / give a ParsedExpr, a CheckedExpr or an Expr, as protobuf JSON"
    `);
    expect(brief("default: allow", "default: DENY")).toMatchInlineSnapshot(
      `"«DENY» this \`default\` disagrees with the one at policy.yaml:1:10 / state it in one file only"`,
    );
  });

  test("past a limit", () => {
    const bomb = Array.from(
      { length: 12 },
      (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`,
    ).join("\n");
    const chain = Object.fromEntries(
      Array.from({ length: 300 }, (_, i) => [
        `v${i}`,
        i ? `variables.v${i - 1} + "a"` : "request.path",
      ]),
    );
    const sources = [
      rule(`${"(".repeat(50_000)}true`),
      rule(`1${" + 1".repeat(50_000)} > 0`),
      rule(`headers${".a".repeat(50_000)}`),
      rule(`"${"a".repeat(4_000_000)}" == ""`),
      rule(`request.path.matches("${"a".repeat(10_001)}")`),
      rule(`request.path.matches("${"a{1000}".repeat(21)}")`),
      { variables: chain },
      `rules: ${"[".repeat(50_000)}`,
      `a0: &a0 x\n${bomb}`,
    ];
    expect(
      sources
        .map((source) =>
          loaded(source)
            .diagnostics.map(({ message }) => message)
            .join(" | "),
        )
        .join("\n"),
    ).toMatchInlineSnapshot(`
      "the expression nests more than 100 levels deep
      the expression nests more than 100 levels deep
      the expression nests more than 100 levels deep
      the expression is longer than the limit of 4000000 characters
      the pattern is longer than the limit of 10000 characters
      the pattern expands to more than the limit of 20000 instructions
      with its variables written out, the expression nests more than 240 levels deep
      the file nests more than 256 levels deep
      aliases expand to more than the limit of 1000000 values"
    `);
  });
});

test.each([
  deny('"x-a" in headers && headers["X-A"] == "b"'),
  deny('headers["x-a"] == "b" && "x-a" in headers'),
  deny('!("x-a" in headers) || headers["x-a"] != "b"'),
  deny('has(request.useragent) ? headers["user-agent"] == "b" : false'),
  deny('headers[?"x-a"].orValue("") == "b"'),
  deny('headers["x-a"] == "b"', { onError: "deny" }),
  deny('has(metadata.a) && "b" in metadata.a && metadata["a"].b == 1'),
  deny('connection.mtls && connection.subject_peer_certificate == "a"'),
  deny('headers.exists(name, headers[name] == "b")'),
  deny(
    'request.url_path.matches("secret") || request.path == "/a?b" || request.path.startsWith("/a")',
  ),
  allow(
    'request.url_path.matches("^/a/") && request.url_path.matches("^/(a|b)$") && !request.query.matches("x")',
  ),
  allow('source.address.startsWith("10.") && request.url_path == "/caf%C3%A9/a%20b"'),
])("no warning for $expr", (one) => {
  expect(brief({ rules: [one] })).toBe("");
});

test("anchors and merge keys stand for what they name", () => {
  const { policy } = loaded(
    "rules:\n  - &open {expr: true, action: allow}\n  - {<<: *open, action: deny, name: b}\n",
  );
  expect(policy.rules.map(({ name, denyOnError }) => [name, denyOnError])).toEqual([
    [undefined, false],
    ["b", true],
  ]);
});
