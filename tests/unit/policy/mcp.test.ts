import { describe, expect, test } from "vitest";
import { Evaluator } from "../../../src/simulator/evaluator.js";
import { call, METADATA_URL, RESOURCE, rpc, SHOP_RULES, withMcp } from "../../support/mcp.js";
import { allow, brief, deny, policyOf } from "../../support/policy.js";
import { diff, prove } from "../../support/proofs.js";

const evaluatorOf = (rules, more) =>
  new Evaluator(policyOf(withMcp(rules, more)), "celgate-tools.wasm");
const shop = evaluatorOf(SHOP_RULES);
const SUPPORT = { scope: "support" };

function send(json, { claims = {}, to = shop, tools, ...request } = {}) {
  const { decision, listed } = to.evaluate(
    { url: "/mcp", json, ...request },
    claims ? { users: { claims } } : {},
    tools,
  );
  const error = decision.body && JSON.parse(decision.body).error;
  return {
    ...decision,
    status: decision.status ?? 200,
    error,
    listed,
    challenge: decision.headers["www-authenticate"],
  };
}

describe("the attributes", () => {
  const ALL =
    '[mcp.method, mcp.tool, mcp.resource, mcp.prompt].join("|") + string(size(mcp.arguments))';
  const to = evaluatorOf([allow("auth.authenticated", { headers: { "x-seen": ALL } })]);

  test.each([
    [call("a", { b: 1 }), "tools/call|a||1"],
    [{ ...call("a"), id: undefined }, "tools/call|a||0"],
    [rpc("prompts/get", { name: "a", arguments: { b: "c" } }), "prompts/get|||a1"],
    [rpc("resources/read", { uri: "a:b", name: "c" }), "resources/read||a:b|0"],
    [rpc("resources/subscribe", { uri: "a:b" }), "resources/subscribe||a:b|0"],
    [
      rpc("subscriptions/listen", { notifications: { resourceSubscriptions: ["a:b"] } }),
      "subscriptions/listen||a:b|0",
    ],
    [rpc("completion/complete", { ref: { name: "a" } }), "completion/complete|||a0"],
    [{ jsonrpc: "2.0", method: "notifications/initialized" }, "notifications/initialized|||0"],
    [{ jsonrpc: "2.0", id: 1, result: {} }, "|||0"],
    [{ jsonrpc: "2.0", id: null, error: { code: 1 } }, "|||0"],
  ])("of %j are %s", (json, seen) => {
    expect(send(json, { to }).headers["x-seen"]).toBe(seen);
  });

  test.each([{ method: "GET" }, { method: "DELETE" }, { url: "/other", json: call("a") }])(
    "of %j are empty",
    (request) => {
      expect(send(undefined, { to, ...request }).headers["x-seen"]).toBe("|||0");
    },
  );

  test.each(
    [
      {},
      [],
      [[call("a")]],
      "tools/call",
      { ...call("a"), jsonrpc: "1.0" },
      { ...call("a"), result: {} },
      { jsonrpc: "2.0", id: 1, result: {}, Method: "tools/call", params: { name: "a" } },
      { ...call("a"), method: "" },
      { ...call("a"), params: ["a"] },
      call(""),
      call(["a"]),
      call("a\0b"),
      call("a", [1]),
      rpc("tools/call", { name: "a", Arguments: { amount: 1 } }),
    ].map((json) => [json]),
  )("%j is no message", (json) => {
    expect(send(json, { to })).toMatchObject({ status: 400, error: { code: -32600 } });
  });
});

test.each(["/mcp/", "/%6Dcp", "//mcp", "/mcp;a", "/mcp?a", "/MCP", "/mcp/a"])(
  "%s does not get a call past a rule that denies it",
  (url) => {
    const to = evaluatorOf([deny('mcp.tool == "drop"'), allow("auth.authenticated")]);
    expect(send(call("drop"), { to, url }).status).toBe(403);
    expect(send(call("drop"), { to, url: "/mcpx" }).status).toBe(200);
  },
);

test.each([
  ["file:///public/a%20b", 200],
  ["file:///private", 403],
  ...[
    "../private",
    "%2e%2E/private",
    "..\\private",
    ".\t./private",
    "..%2Fprivate",
    "..?a",
    "%61",
  ].map((rest) => [`file:///public/${rest}`, 400]),
  ...["FILE:///a", "file:/a", "file://localhost/a", "https://A.example/", " file:///a"].map(
    (uri) => [uri, 400],
  ),
])("the resource %j gets %i", (uri, status) => {
  expect(send(rpc("resources/read", { uri })).status).toBe(status);
  const resourceSubscriptions = ["file:///public/b", uri];
  expect(
    send(rpc("subscriptions/listen", { notifications: { resourceSubscriptions } })).status,
  ).toBe(status);
});

describe("a batch", () => {
  test("passes only if each message would", () => {
    const [small, large] = [100, 101].map((amount) => call("refund", { amount }));
    const statusOf = (...batch) => send(batch, { claims: SUPPORT }).status;
    expect(statusOf(rpc("ping"), small, call("find"))).toBe(200);
    expect([
      statusOf(large, small),
      statusOf(small, large),
      statusOf(small, call("drop"), small),
    ]).toEqual([403, 403, 403]);
    expect([100, 101].map((count) => statusOf(...Array(count).fill(small)))).toEqual([200, 413]);
  });

  test("meets `require` and `when` in each message", () => {
    const required = evaluatorOf([
      { match: "/mcp", filters: ["users"], require: 'mcp.tool != "b"' },
    ]);
    const when = evaluatorOf([
      { match: "/mcp", filters: [{ name: "users", when: 'mcp.tool == "b"' }], anonymous: true },
    ]);
    for (const [to, claims] of [
      [required, {}],
      [when, null],
    ]) {
      const allowed = (...names) =>
        send(
          names.map((name) => call(name)),
          { to, claims },
        ).allowed;
      expect([allowed("a", "a"), allowed("a", "b"), allowed("b", "a")]).toEqual([
        true,
        false,
        false,
      ]);
    }
  });

  test("cannot carry one call under the headers that another has earned", () => {
    const headers = { "x-role": 'mcp.tool == "a" ? "admin" : "user"' };
    for (const rule of [
      allow("true", { headers }),
      { expr: "true", filters: ["users"], headers },
    ]) {
      const to = evaluatorOf([rule]);
      const allowed = (...names) =>
        send(
          names.map((name) => call(name)),
          { to },
        ).allowed;
      expect([allowed("b", "c"), allowed("a", "b")]).toEqual([true, false]);
    }
  });
});

describe("a header that mirrors the body", () => {
  const _meta = { "io.modelcontextprotocol/protocolVersion": "2026-07-28" };
  const json = rpc("tools/call", {
    name: "find",
    arguments: { region: "eu", id: 7, note: "us", at: { é: "é" } },
    _meta,
  });

  test.each([
    [{ "mcp-method": "tools/call", "mcp-name": "find", "mcp-protocol-version": "2026-07-28" }, 200],
    [{ "mcp-name": "=?base64?ZmluZA==?=", "mcp-param-region": "eu", "mcp-param-order": "7" }, 200],
    [{ "mcp-param-place": "=?base64?w6k=?=" }, 200],
    [{ "mcp-method": "ping" }, 400],
    [{ mcp_method: "ping" }, 400],
    [{ "mcp-name": "Find" }, 400],
    [{ "mcp-name": ["find", "drop"] }, 400],
    [{ "mcp-name": "=?base64?!?=" }, 400],
    [{ "mcp-protocol-version": "2025-11-25" }, 400],
    [{ "mcp-param-region": "us" }, 400],
    [{ "mcp-param-other": "asia" }, 400],
  ])("%j gets %i", (headers, status) => {
    expect(send(json, { headers })).toMatchObject({
      status,
      ...(status === 400 && { error: { code: -32020 } }),
    });
  });

  test("is compared where only the header is in the rule", () => {
    const to = evaluatorOf([allow('headers["mcp-name"] == "find" && auth.authenticated')]);
    const headers = { "mcp-name": "find" };
    expect(["find", "drop"].map((name) => send(call(name), { to, headers }).status)).toEqual([
      200, 400,
    ]);
  });
});

describe("a token", () => {
  test("must be meant for the server, but only on its path", () => {
    const statusOf = (aud, url) => send(undefined, { url, claims: { aud } }).status;
    expect([
      statusOf("shop", "/site"),
      statusOf("shop", "/mcp"),
      statusOf("shop", "/%6Dcp"),
    ]).toEqual([200, 401, 401]);
    expect(
      [RESOURCE, `${RESOURCE}/`, `${RESOURCE}x`].map((aud) => statusOf(["shop", aud], "/mcp")),
    ).toEqual([200, 200, 401]);
  });

  test("must be so too if it is opaque", () => {
    const introspect = {
      issuer: "https://id.example.com",
      clientID: "a",
      clientSecret: { env: "A" },
      audience: [RESOURCE, "shop"],
    };
    const to = evaluatorOf(SHOP_RULES, { filters: { users: { introspect } } });
    expect(
      [RESOURCE, "shop"].map((aud) => send(rpc("ping"), { to, claims: { aud } }).status),
    ).toEqual([200, 401]);
  });

  const scopeFor = (json, options) =>
    /"insufficient_scope".* scope="(.*?)"/.exec(send(json, options).challenge)?.[1];

  test("that lacks a scope is told the least that would do", () => {
    const { status, challenge, body } = send(call("refund", { amount: 1 }, "x"));
    expect([status, challenge]).toEqual([
      403,
      expect.stringContaining(` scope="support", resource_metadata="${METADATA_URL}"`),
    ]);
    expect(JSON.parse(body)).toMatchObject({ id: "x", error: { code: 403 } });
    expect(scopeFor(call("refund", { amount: 101 }))).toBe("root");
    expect(scopeFor(call("drop"))).toBeUndefined();
  });

  test.each([
    [[allow('mcp.tool == "a" && "b" in auth.scopes && "c" in auth.scopes')], "", "b c"],
    [[allow('mcp.tool == "a" && sets.contains(auth.scopes, ["b", "c"])')], "b d", "b c"],
    [[allow('"tool:" + mcp.tool in auth.scopes')], "", "tool:a"],
    [[deny('!("b" in auth.scopes)'), deny('"c" in auth.scopes'), allow("true")], "", "b"],
    [
      [{ expr: "true", filters: ["users"], require: '"b" in auth.scopes || mcp.tool == "z"' }],
      "",
      "b",
    ],
    [[{ expr: 'mcp.tool == "a"', filters: [{ name: "users", scope: ["b"] }] }], "", "b"],
    [[allow('"b" in auth.scopes && auth.subject == "nobody"')], "", undefined],
  ])("under %j, with %j, needs %j", (rules, scope, needed) => {
    expect(scopeFor(call("a"), { to: evaluatorOf(rules), claims: { scope } })).toBe(needed);
  });

  test("is never told a scope that the client has written into the challenge", () => {
    const to = evaluatorOf([allow("mcp.tool in auth.scopes")]);
    expect(send(call('a", resource_metadata="b\r\n'), { to })).toMatchObject({
      status: 403,
      challenge: undefined,
    });
  });
});

describe("a list of tools", () => {
  const tools = ["drop", "find", "refund", "other"];
  const listed = (options) => send(rpc("tools/list"), { tools, ...options }).listed;
  const LIST = allow('mcp.method == "tools/list"');

  test("keeps those that the caller could call with some arguments", () => {
    expect(listed()).toEqual(["find"]);
    expect(listed({ claims: SUPPORT })).toEqual(["find", "refund"]);
    expect(listed({ claims: { scope: "root" } })).toEqual(["find", "refund", "other"]);
  });

  test.each([
    [
      [LIST, allow("mcp.tool in auth.claims.tools")],
      ["find", "other"],
    ],
    [[LIST, allow('mcp.tool == "find" && mcp.arguments.id == auth.claims.id')], []],
    [
      [
        LIST,
        deny('mcp.tool == "find" && "id" in mcp.arguments'),
        deny('mcp.tool != "find"'),
        allow("true"),
      ],
      ["find"],
    ],
    [
      [LIST, allow("auth.claims.tools.exists(t, t == mcp.tool && mcp.arguments.n < size(t))")],
      ["find", "other"],
    ],
    [[LIST, allow('mcp.tool == "find" && headers["x-team"] == "a"')], ["find"]],
    [[LIST, allow('headers["mcp-name"] == "drop"')], ["drop"]],
    [
      [
        {
          expr: "true",
          filters: ["users"],
          require: 'mcp.tool == "" || mcp.tool in auth.claims.tools',
        },
      ],
      ["find", "other"],
    ],
    [
      [
        { ...LIST, action: undefined, filters: ["users"] },
        { expr: "true", filters: [{ name: "users", scope: ["a"] }] },
      ],
      [],
    ],
  ])("under %j has %j", (rules, names) => {
    const headers = { "x-team": "a", "mcp-method": "tools/list" };
    expect(
      listed({ to: evaluatorOf(rules), claims: { tools: ["find", "other"] }, headers }),
    ).toEqual(names);
  });
});

test("a refusal that the policy words stays as it is", () => {
  const response = { status: 429, body: { cel: '{"error": {"tool": mcp.tool}}' } };
  const to = evaluatorOf([deny('mcp.tool == "a"', { response }), allow("auth.authenticated")]);
  expect(send(call("a"), { to })).toMatchObject({ status: 429, error: { tool: "a" } });
});

test("mistakes are named", () => {
  const withSettings = (mcp) =>
    brief(withMcp(SHOP_RULES, { mcp: { path: "/mcp", resource: RESOURCE, ...mcp } }));
  expect(withSettings({})).toBe("");
  expect(brief({ rules: [allow('mcp.tool == "a"')] })).toMatch(
    "only in a file that has the key `mcp`",
  );
  expect(withSettings({ path: "/a/../b" })).toMatch(/^«.*» .*must be a plain path, such as \/mcp$/);
  expect(withSettings({ resource: `${RESOURCE}#a` })).toMatch("must have no query, fragment");
  expect(withSettings({ audience: "other" })).toMatch(
    "must have the audience other, which no filter lists",
  );
  expect(brief(withMcp(SHOP_RULES), { mcp: { path: "/b", resource: RESOURCE } })).toMatch(
    "this `mcp` disagrees",
  );
});

describe("proofs", () => {
  const policy = withMcp(SHOP_RULES.filter(({ name }) => name !== "root"));
  const REFUND = 'mcp.tool == "refund" && mcp.arguments.amount';

  test("nobody without the scope can refund, and nobody over 100", async () => {
    expect(await prove(policy, `${REFUND} > 100 && !("support" in auth.scopes)`)).toBe("proved");
    expect(await prove(policy, `${REFUND} > 100`)).toBe("proved");
    expect(await prove(policy, `${REFUND} >= 100`)).toMatch(
      '"params":{"name":"refund","arguments":{"amount":100}}',
    );
    expect(
      await prove(withMcp(SHOP_RULES), `${REFUND} > 100 && !("support" in auth.scopes)`),
    ).toMatch('"scope":"root"');
  });

  test("`diff` finds a tool that is now allowed", async () => {
    const wider = withMcp([...policy.rules, allow('mcp.prompt == "hello" && auth.authenticated')]);
    expect(await diff(policy, wider)).toMatch(/^allowed: curl --json .*"name":"hello"/);
    expect(await diff(policy, policy)).toBe("alike");
  });
});

test("a list is filtered by claims that a shadow rule was the first to read", () => {
  const rules = [
    deny('"drop" in auth.claims.team.tools', { shadow: true }),
    allow('mcp.method == "tools/list" && auth.authenticated'),
    allow("mcp.tool in auth.claims.team.tools"),
  ];
  const users = {
    jwt: { issuer: "https://id.example.com", audience: RESOURCE, verifiedBy: "envoy" },
  };
  const claims = { team: { tools: ["find"] } };
  // The build that traces would decode every claim at once.
  const to = new Evaluator(policyOf(withMcp(rules, { filters: { users } })));
  const tools = [...Array.from({ length: 500 }, (_, i) => `tool${i}`), "find"];
  expect(send(rpc("tools/list"), { to, claims, tools }).listed).toEqual(["find"]);
});
