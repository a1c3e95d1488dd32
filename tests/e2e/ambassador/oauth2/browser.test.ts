import { describe, expect, test } from "vitest";
import { SHOP } from "../../../support/login.js";
import { cookiesFrom, ENDPOINTS, gate, idp, robot, send } from "./setup.js";

describe("the authorization code grant", () => {
  test("keeps Ambassador's callback, and passes the token and the templates on", async () => {
    const browser = gate.browser();
    const first = await browser.send(`${SHOP}/plain?a=b`);
    expect(first.status).toBe(303);
    expect(Object.fromEntries(new URL(first.location).searchParams)).toEqual({
      client_id: "shop",
      response_type: "code",
      redirect_uri: `${ENDPOINTS}/redirection-endpoint`,
      scope: "openid",
      ui_locales: "fr",
      state: expect.any(String),
      nonce: expect.any(String),
    });
    const { path, headers } = (await browser.visit(first.location)).upstream;
    const token = idp.grants("authorization_code")[0].reply.access_token;
    expect(path).toBe("/plain?a=b");
    expect(headers).toMatchObject({
      "x-user": "alice RS256",
      "x-token": token,
      authorization: `Bearer ${token}`,
    });
    expect(headers.cookie).not.toContain("ambassador_session");
  });

  test.each([
    ["/plain", {}, "plain.default; Path=/; Max-Age", ""],
    ["/strict", {}, "plain.default; Path=/; Max-Age", "; SameSite=Strict"],
    ["/brief", { "x-kiosk": "yes" }, "brief.default; Path=/", ""],
    ["/brief", {}, "brief.default; Path=/; Max-Age", ""],
    ["/modern", {}, "modern.team; Path=/; Max-Age", "; SameSite=Lax"],
  ])("sets Ambassador's cookies for %s %j", async (path, headers, start, end) => {
    expect(await cookiesFrom(path, headers)).toEqual([
      `ambassador_session.${start}; HttpOnly${end}`,
      `ambassador_xsrf.${start}${end}`,
    ]);
  });

  test.each([
    ["http://any.localhost/old", null],
    ["http://inside.localhost/modern", "S256"],
  ])("takes %s for its origin", async (url, pkce) => {
    const { searchParams } = new URL((await gate.browser().send(url)).location);
    expect(searchParams.get("redirect_uri")).toBe(`${ENDPOINTS}/redirection-endpoint`);
    expect(searchParams.get("code_challenge_method")).toBe(pkce);
  });

  test.each([
    ["/plain/read", 200],
    ["/plain/forbidden", 403],
    ["/offline", 200],
    ["/opaque", 502],
  ])("ends at %s with %i", async (path, status) => {
    expect((await gate.browser().visit(SHOP + path)).status).toBe(status);
  });

  test("checks a JWT by its signature, and any other token at the provider", async () => {
    const asked = () => idp.requests.filter(({ path }) => path === "/me").length;
    const signed = await gate.browser().visit(`${SHOP}/signed/read`);
    expect([signed.upstream.headers["x-audience"], asked()]).toEqual(["api", 0]);
    await gate.browser().visit(`${SHOP}/plain`);
    expect(asked()).toBeGreaterThan(0);
  });

  test("refuses a malformed access token", async () => {
    idp.rewrite = (path, body) => (path === "/token" ? { ...body, access_token: "a b" } : body);
    expect((await gate.browser().visit(`${SHOP}/plain`)).status).toBe(502);
  });
});

describe("insteadOfRedirect", () => {
  const script = { "x-requested-with": "XMLHttpRequest" };

  test.each([
    ["/status", script, 401],
    ["/default-status", {}, 403],
    ["/nested", script, 401],
    ["/nested", { ...script, authorization: "Bearer a.b.c" }, 401],
  ])("answers %s %j with %i and no cookie", async (path, headers, status) => {
    expect(await send(path, headers)).toMatchObject({ status, cookies: [] });
  });

  test("leaves other requests to be redirected, and sessions to pass", async () => {
    const browser = gate.browser();
    expect((await browser.visit(`${SHOP}/status`)).status).toBe(200);
    expect(
      (await browser.send(`${SHOP}/nested`, { headers: script })).upstream.headers["x-user"],
    ).toBe("alice RS256");
  });

  test("admits what its filters allow", async () => {
    const { authorization } = (await send("/machine", robot())).upstream.headers;
    const { headers } = (await send("/nested", { ...script, authorization, "x-user": "forged" }))
      .upstream;
    expect([headers["x-client"], headers["x-user"]]).toEqual(["shop", undefined]);
  });
});

describe("logging out", () => {
  async function signedIn() {
    const browser = gate.browser();
    await browser.visit(`${SHOP}/plain`);
    return { browser, _xsrf: browser.cookie(SHOP, "ambassador_xsrf.plain.default") };
  }

  test("takes the realm and the XSRF token, and comes back through post-logout-redirect", async () => {
    const { browser, _xsrf } = await signedIn();
    const reply = await browser.send(`${ENDPOINTS}/logout?realm=plain.default`, {
      form: { _xsrf },
    });
    const { pathname, searchParams } = new URL(reply.location);
    expect([pathname, searchParams.get("post_logout_redirect_uri")]).toEqual([
      "/session/end",
      `${ENDPOINTS}/post-logout-redirect`,
    ]);
    expect(
      (await browser.send(`${ENDPOINTS}/post-logout-redirect?state=${searchParams.get("state")}`))
        .location,
    ).toBe(`${SHOP}/bye`);
    expect((await browser.send(`${SHOP}/plain`)).status).toBe(303);
  });

  test("is refused without them", async () => {
    const { browser, _xsrf } = await signedIn();
    const status = async (query, form) =>
      (await browser.send(`${ENDPOINTS}/logout${query}`, { form })).status;
    expect([
      await status("", { realm: "plain.default" }),
      await status("", { realm: "plain.default", _xsrf: "guess" }),
      await status(`?_xsrf=${_xsrf}`, { realm: "plain.default" }),
      await status("", { _xsrf }),
      await status(`?realm=plain.default&_xsrf=${_xsrf}`),
    ]).toEqual([403, 403, 403, 400, 405]);
    expect((await browser.send(`${SHOP}/plain/read`)).location).toContain(idp.issuer);
    expect((await browser.send(`${SHOP}/status`)).status).toBe(200);
  });

  test.each([
    ["logout", SHOP, SHOP],
    ["multicookie", SHOP, SHOP],
    ["logout", "http://evil.localhost", undefined],
  ])("a preflight of %s from %s", async (endpoint, origin, allowed) => {
    const reply = await gate
      .browser()
      .send(`${ENDPOINTS}/${endpoint}`, { method: "OPTIONS", headers: { origin } });
    expect([reply.status, reply.headers["access-control-allow-origin"]]).toEqual([204, allowed]);
  });
});
