// Chains that can pass in several ways: what each reading needs, and what reaches the upstream.
import { describe, expect, test } from "vitest";
import { deployed, useEnvoy } from "../support/envoy.js";
import { httpService, sha256 } from "../support/services.js";
import { bearer, ISSUER, signer } from "../support/tokens.js";

const key = signer("ES256");
const service = await httpService(() => ({ headers: { "x-role": "staff" } }));
const apiKey = (name) => ({
  apiKey: { header: `x-${name}`, keys: { [name]: { sha256: sha256(name) } } },
});
const jwt = (more) => ({
  jwt: { issuer: ISSUER, audience: "shop", jwks: { keys: [key.jwk] }, ...more },
});
const tenant = (name) => ({
  name,
  when: `request.query_params[?"tenant"].orValue("") == "${name}"`,
});
const forStyles = (name, more) => ({ name, when: 'request.url_path.endsWith(".css")', ...more });

const RULES = {
  tenants: { filters: [{ anyOf: [tenant("acme"), tenant("globex")] }] },
  styles: { filters: [{ anyOf: [forStyles("acme"), "globex"] }] },
  steps: { filters: [tenant("acme"), tenant("globex")] },
  reads: { filters: [{ name: "acme", when: 'request.method == "POST"' }] },
  required: { filters: [forStyles("acme")], anonymous: true, require: "has(auth.subject)" },
  named: { filters: [tenant("acme")], anonymous: true, headers: { "x-user": "auth.?subject" } },
  added: { filters: ["acme", forStyles("service")], require: 'auth.subject == "acme"' },
  edited: {
    filters: [forStyles("service"), { name: "acme", when: '!("x-role" in headers)' }],
    anonymous: true,
  },
  either: { filters: [{ anyOf: ["users", "acme"] }] },
  reversed: { filters: [{ anyOf: ["acme", "users"] }] },
  optional: { filters: [{ name: "users", onDeny: "continue" }], anonymous: true },
  shortcut: { filters: [{ name: "acme", onAllow: "break" }, "users"] },
  elsewhere: { filters: [{ anyOf: ["inCookie", "inQuery", "acme"] }] },
  issuers: { filters: [{ anyOf: ["others", "users"] }] },
  opaque: { filters: [{ anyOf: ["users", "service"] }] },
  login: {
    filters: [{ name: "acme", onDeny: "continue" }],
    response: { status: 302, headers: { location: "/in" } },
  },
};

const proxy = useEnvoy(() => ({
  listeners: {
    main: deployed({
      filters: {
        acme: apiKey("acme"),
        globex: apiKey("globex"),
        users: jwt(),
        others: jwt({ audience: "other" }),
        inCookie: jwt({ cookie: "token" }),
        inQuery: jwt({ query: "token" }),
        service: { external: { url: service.url, timeout: "5s", upstreamHeaders: ["x-role"] } },
      },
      rules: Object.entries(RULES).map(([name, rule]) => ({
        expr: `request.url_path.startsWith("/${name}/")`,
        ...rule,
      })),
    }),
  },
}));

const [ACME, GLOBEX] = ["x-acme: acme", "x-globex: globex"];
const send = (target, ...headers) => proxy.send("main", target, { headers });

describe("an allow counts only for the readings in which its `when` holds", () => {
  test.each([
    ["/tenants/?tenant=acme", [ACME], 200],
    ["/tenants/?tenant=acme&tenant=acme", [ACME], 200],
    ["/tenants/?tenant=globex&tenant=acme", [ACME], 401],
    ["/tenants/?tenant=acme&tenant=globex", [ACME], 401],
    ["/tenants/?tenant=acme&tenant=other", [ACME], 403],
    ["/tenants/?tenant=acme&tenant=globex", [ACME, GLOBEX], 200],
    ["/styles/a.css", [ACME], 200],
    ["/styles/users;.css", [ACME], 401],
    ["/styles/users;.css", [GLOBEX], 200],
    ["/steps/?tenant=other&tenant=acme", [ACME], 403],
    ["/reads/", [ACME, "x-http-method: POST"], 403],
    ["/required/a.css", [ACME], 200],
    ["/required/users;.css", [ACME], 400],
    ["/named/?tenant=acme&tenant=other", [ACME], 400],
    ["/added/users;.css", [ACME], 200],
    ["/edited/a.css", [], 200],
    ["/edited/users;.css", [], 400],
  ])("%s with %j gets %i", async (target, headers, status) => {
    expect((await send(target, ...headers)).status).toBe(status);
  });
});

describe("a credential that no filter has accepted", () => {
  const FORGED = "authorization: Bearer forged.token.here";
  const arrived = async (...request) => (await send(...request)).upstream.headers.authorization;

  test.each(["either", "reversed", "optional", "shortcut", "opaque"])(
    "is removed by %s",
    async (rule) => {
      expect(await arrived(`/${rule}/`, ACME, FORGED)).toBeUndefined();
    },
  );

  test("is removed under another scheme's name too", async () => {
    expect(
      await arrived("/either/", ACME, "authorization: Token forged.token.here"),
    ).toBeUndefined();
  });

  test("is removed from a cookie and from the query, and the rest stays", async () => {
    const { upstream } = await send(
      "/elsewhere/?a=1&t%6Fken=x.y.z",
      ACME,
      "cookie: token=x.y.z; b=2",
    );
    expect(upstream).toMatchObject({
      path: "/elsewhere/?a=1",
      headers: { cookie: "b=2", "x-acme": "acme" },
    });
  });

  test.each([
    ["issuers", () => bearer(key.sign())],
    ["opaque", () => "authorization: Bearer opaque"],
    ["either", () => "authorization: Basic YTpi"],
  ])("is not what %s lets through", async (rule, header) => {
    const sent = await header();
    expect(`authorization: ${await arrived(`/${rule}/`, ACME, sent)}`).toBe(sent);
  });
});

test("a denial that `onDeny: continue` drops leads to the rule's response", async () => {
  expect((await send("/login/")).headers.location).toBe("/in");
  expect((await send("/login/", ACME)).status).toBe(200);
});
