// Ambassador's OAuth2 Filter, with a real provider.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { decodeJwt, decodeProtectedHeader, SignJWT } from "jose";
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { mutualTls, scratch } from "../support/files.js";
import { client, SECRET, SHOP, startGate, startProvider } from "../support/login.js";
import { documents, GATEWAY, resource, secret } from "../support/manifests.js";
import { sha256 } from "../support/services.js";

const ENDPOINTS = `${SHOP}/.ambassador/oauth2`;
const CURVES = { ES256: "P-256", ES384: "P-384", ES512: "P-521" };
const METHODS = ["RS", "PS", "ES", "HS"].flatMap((family) =>
  [256, 384, 512].map((bits) => family + bits),
);

const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const keys = Object.fromEntries(
  METHODS.map((alg) => [
    alg,
    CURVES[alg] ? generateKeyPairSync("ec", { namedCurve: CURVES[alg] }) : rsa,
  ]),
);
const asserting = (alg) =>
  client(alg, {
    token_endpoint_auth_method: alg.startsWith("HS") ? "client_secret_jwt" : "private_key_jwt",
    token_endpoint_auth_signing_alg: alg,
    jwks: { keys: [keys[alg].publicKey.export({ format: "jwk" })] },
  });

const idp = await startProvider({
  clients: [
    client("posting", { token_endpoint_auth_method: "client_secret_post" }),
    ...METHODS.map(asserting),
  ],
  enabledJWA: { clientAuthSigningAlgValues: METHODS },
});
const { server } = mutualTls(scratch());
const untrusted = await startProvider({
  tls: { key: readFileSync(server.key), cert: readFileSync(server.cert) },
});

const own = { authorizationURL: idp.issuer, clientID: "shop", secret: SECRET };
const code = { ...own, protectedOrigins: [{ origin: SHOP }] };
const password = { ...own, grantType: "Password" };
const machine = { authorizationURL: idp.issuer, grantType: "ClientCredentials" };
const jwtTokens = { ...code, extraAuthorizationParameters: { resource: "urn:jwt" } };
const signing = (alg, options) => ({
  ...password,
  clientID: alg,
  secret: alg.startsWith("HS")
    ? SECRET
    : keys[alg].privateKey.export({ type: "pkcs8", format: "pem" }),
  clientAuthentication: {
    method: "JWTAssertion",
    jwtAssertion: { signingMethod: alg, ...options },
  },
});
const header = (name, value) => ({ name, value });

const FILTERS = {
  plain: {
    ...code,
    secret: undefined,
    secretName: "client",
    postLogoutRedirectURI: `${SHOP}/bye`,
    extraAuthorizationParameters: { ui_locales: "fr" },
    injectRequestHeaders: [
      header("X-User", "{{ .idToken.Claims.sub }} {{ .idToken.Header.alg }}"),
      header("X-Token", "{{ .token.Raw }}"),
    ],
  },
  old: { ...own, clientURL: SHOP },
  brief: { ...code, useSessionCookies: { ifRequestHeader: { name: "X-Kiosk" } } },
  opaque: { ...code, accessTokenValidation: "jwt" },
  signed: { ...jwtTokens, injectRequestHeaders: [header("X-Audience", "{{ .token.Claims.aud }}")] },
  delegating: {
    ...machine,
    accessTokenJWTFilter: { name: "api", inheritScopeArgument: true },
    injectRequestHeaders: [header("X-Both", "oauth2")],
  },
  demanding: { ...machine, accessTokenJWTFilter: { name: "api", arguments: { scope: ["write"] } } },
  misdelegating: { ...machine, accessTokenJWTFilter: { name: "elsewhere" } },
  password,
  owner: { ...password, grantType: "ResourceOwner" },
  posting: { ...password, clientID: "posting", clientAuthentication: { method: "BodyPassword" } },
  machine,
  asserted: { ...machine, clientAuthentication: { method: "JWTAssertion" } },
  insecure: {
    ...password,
    authorizationURL: untrusted.issuer,
    insecureTLS: true,
    renegotiateTLS: "freelyAsClient",
  },
  verifying: { ...password, authorizationURL: untrusted.issuer },
  stale: { ...machine, maxStale: "1h" },
  ...Object.fromEntries(METHODS.map((alg) => [alg.toLowerCase(), signing(alg)])),
  options: signing("RS256", {
    setClientID: true,
    audience: idp.issuer,
    lifetime: "30s",
    setNBF: true,
    nbfSafetyMargin: "10s",
    setIAT: true,
    otherClaims: { team: "shop" },
    otherHeaderParameters: { x5t: "abc" },
  }),
  unsigned: { ...signing("RS256", { signingMethod: "none" }), secret: undefined },
};

const jwt = (name, audience) =>
  resource("Filter", name, {
    JWT: {
      jwksURI: `${idp.issuer}/jwks`,
      audience,
      injectRequestHeaders: [
        header("X-Both", "jwt"),
        header("X-Client", "{{ .token.Claims.client_id }}"),
      ],
    },
  });
const rule = (path, name, args) => ({ host: "*", path, filters: [{ name, arguments: args }] });
const isScript = { name: "X-Requested-With", value: "XMLHttpRequest" };

const gate = await startGate(
  documents(
    secret("client", { "oauth2-client-secret": SECRET }),
    jwt("api", "api"),
    jwt("elsewhere", "another"),
    ...Object.entries(FILTERS).map(([name, OAuth2]) => resource("Filter", name, { OAuth2 })),
    resource("FilterPolicy", "policy", {
      rules: [
        ...Object.keys(FILTERS).flatMap((name) => [
          rule(`/${name}`, name),
          ...["read", "forbidden"].map((scope) =>
            rule(`/${name}/${scope}`, name, { scope: [scope] }),
          ),
        ]),
        rule("/offline", "plain", { scopes: ["offline_access"] }),
        rule("/strict", "plain", { sameSite: "strict" }),
        rule("/status", "plain", {
          insteadOfRedirect: { ifRequestHeader: isScript, httpStatusCode: 401 },
        }),
        rule("/default-status", "plain", { insteadOfRedirect: {} }),
        rule("/nested", "plain", {
          insteadOfRedirect: { ifRequestHeader: isScript, filters: [{ name: "api" }] },
        }),
      ],
    }),
    resource(
      "Filter",
      "modern.team",
      {
        type: "oauth2",
        oauth2: {
          authorizationURL: idp.issuer,
          grantType: "AuthorizationCode",
          authorizationCodeSettings: {
            clientID: "shop",
            clientSecretRef: { name: "client", namespace: "default" },
            protectedOrigins: [
              { origin: SHOP, allowedInternalOrigins: ["http://inside.localhost"] },
            ],
            pkce: {},
          },
        },
      },
      GATEWAY,
    ),
    resource(
      "FilterPolicy",
      "modern.team",
      { rules: [{ host: "*", path: "/modern", filterRefs: [{ name: "modern" }] }] },
      GATEWAY,
    ),
  ),
);

afterAll(() => Promise.all([gate.stop(), idp.close(), untrusted.close()]));
beforeEach(() => void idp.reset());

const send = (path, headers) => gate.browser().send(SHOP + path, { headers });
const user = (name, secret = "sésame") => ({
  "x-ambassador-username": name,
  "x-ambassador-password": Buffer.from(secret).toString("latin1"),
});
const robot = (secret = SECRET) => ({
  "x-ambassador-client-id": "shop",
  "x-ambassador-client-secret": secret,
});

/** The Set-Cookie lines with which a login ends. */
async function cookiesFrom(path, headers) {
  const browser = gate.browser();
  const callback = await browser.visit(SHOP + path, { until: /redirection-endpoint\?/, headers });
  return (await browser.navigate(callback)).cookies.map((line) =>
    line.replace(/=[\w-]{43}/, "").replace(/Age=\d+/, "Age"),
  );
}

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

describe("credentials in headers", () => {
  test.each([
    ["/password", user("bob"), 200],
    ["/owner", user("bob"), 200],
    ["/password/read", user("bob"), 200],
    ["/password/forbidden", user("bob"), 403],
    ["/password", user("bob", "wrong"), 401],
    ["/password", {}, 401],
    ["/machine/read", robot(), 200],
    ["/machine", robot("wrong"), 401],
    ["/machine", user("bob"), 401],
    ["/insecure", user("bob"), 200],
    ["/verifying", user("bob"), 503],
    ["/delegating/read", robot(), 200],
    ["/demanding", robot(), 403],
    ["/misdelegating", robot(), 401],
  ])("%s (%#)", async (path, headers, status) => {
    expect((await send(path, headers)).status).toBe(status);
  });

  test("become a bearer token, and reach no upstream and no log", async () => {
    const { headers } = (await send("/password", user("carol"))).upstream;
    expect(headers.authorization).toBe(`Bearer ${idp.grants("password")[0].reply.access_token}`);
    const open = (await send("/open", { ...user("carol"), ...robot() })).upstream.headers;
    expect(
      Object.keys({ ...headers, ...open }).filter((name) => name.startsWith("x-ambassador")),
    ).toEqual([]);
    expect(gate.service.lines.join("")).not.toMatch(/sésame|a secret with/);
  });

  test("are exchanged once, and a lease covers no other password", async () => {
    await Promise.all(Array.from({ length: 8 }, () => send("/password", user("dave"))));
    expect(idp.grants("password")).toHaveLength(1);
    expect((await send("/password", user("dave", "sésam"))).status).toBe(401);
    expect((await send("/password", user("dav", "esésame"))).status).toBe(401);
  });

  test("a delegated JWT filter's headers are injected, and OAuth2's win", async () => {
    expect((await send("/delegating", robot())).upstream.headers).toMatchObject({
      "x-client": "shop",
      "x-both": "oauth2",
    });
  });

  test("a caller's own assertion is passed on", async () => {
    const assertion = (key) =>
      new SignJWT({
        iss: "ES256",
        sub: "ES256",
        aud: idp.issuer,
        jti: sha256(String(performance.now())),
      })
        .setProtectedHeader({ alg: "ES256" })
        .setExpirationTime("1m")
        .sign(key.privateKey);
    const status = async (key) =>
      (await send("/asserted", { "x-ambassador-client-assertion": await assertion(key) })).status;
    expect([
      await status(keys.ES256),
      await status(generateKeyPairSync("ec", { namedCurve: "P-256" })),
    ]).toEqual([200, 401]);
  });

  test("known keys serve through an outage for `maxStale`, and no longer", async () => {
    expect((await send("/stale", robot())).status).toBe(200);
    idp.intercept = ({ url }, response) => url !== "/token" && response.writeHead(500).end();
    onTestFinished(() => vi.useRealTimers());
    const statusAfter = async (minutes, path) => {
      vi.setSystemTime(Date.now() + minutes * 60_000);
      return (await send(path, robot())).status;
    };
    expect([
      await statusAfter(30, "/stale/read"),
      await statusAfter(60, "/stale/forbidden"),
    ]).toEqual([200, 503]);
  });
});

describe("client authentication", () => {
  async function tokenRequest(path) {
    const { status } = await send(path, user("erin"));
    return { ...idp.grants("password")[0], status };
  }

  test("HeaderPassword and BodyPassword", async () => {
    const basic = await tokenRequest("/password");
    expect([
      basic.status,
      basic.headers.authorization.slice(0, 5),
      basic.params.client_secret,
    ]).toEqual([200, "Basic", undefined]);
    idp.reset();
    const body = await tokenRequest("/posting");
    expect([body.status, body.headers.authorization, body.params.client_secret]).toEqual([
      200,
      undefined,
      SECRET,
    ]);
  });

  test.each(METHODS)("the provider accepts an assertion signed with %s", async (alg) => {
    const { status, params } = await tokenRequest(`/${alg.toLowerCase()}`);
    expect([status, params.client_id]).toEqual([200, undefined]);
    expect(decodeJwt(params.client_assertion)).toEqual({
      iss: alg,
      sub: alg,
      aud: `${idp.issuer}/token`,
      jti: expect.any(String),
      exp: expect.any(Number),
    });
  });

  test("an assertion has its options", async () => {
    const { status, params } = await tokenRequest("/options");
    const { iat, nbf, exp, aud, team } = decodeJwt(params.client_assertion);
    expect([status, params.client_id, aud, team, iat - nbf, exp - iat]).toEqual([
      200,
      "RS256",
      idp.issuer,
      "shop",
      10,
      30,
    ]);
    expect(decodeProtectedHeader(params.client_assertion)).toEqual({
      alg: "RS256",
      typ: "JWT",
      x5t: "abc",
    });
  });

  test("an unsigned one is sent as such, and its refusal is not blamed on the user", async () => {
    const { status, params } = await tokenRequest("/unsigned");
    expect([status, decodeProtectedHeader(params.client_assertion).alg]).toEqual([502, "none"]);
  });
});
