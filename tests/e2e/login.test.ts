// The native `oauth2` filter, with a real provider.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { policyClusters } from "../../src/deploy/envoy-clusters.js";
import { typed } from "../../src/deploy/envoy-parts.js";
import { Browser } from "../support/browser.js";
import { celgate, startEnvoy } from "../support/envoy.js";
import { mutualTls, scratch } from "../support/files.js";
import { client, loginPolicy, SECRET, SHOP, startGate, startProvider } from "../support/login.js";
import { grpcService, httpService } from "../support/services.js";
import { bearer, ISSUER, signer } from "../support/tokens.js";

const COOKIE = "celgate_sso";
const CALLBACK = /\/callback/;
const LOGOUT = `${SHOP}/.celgate/sso/logout`;
const OWN_PAGE = { method: "POST", headers: { origin: SHOP } };

const files = scratch();
const api = signer("ES256");
const slow = await httpService(() => sleep(20, {}));
const idp = await startProvider({
  clients: [
    client("signed", { userinfo_signed_response_alg: "RS256" }),
    client("public", {
      client_secret: undefined,
      token_endpoint_auth_method: "none",
      grant_types: ["authorization_code"],
    }),
  ],
});

const policy = loginPolicy(idp, { lease: "1s", postLogoutRedirectURI: `${SHOP}/bye` }, [
  {
    expr: 'request.url_path == "/admin"',
    filters: ["sso"],
    require: '"admins" in auth.claims.groups',
  },
  {
    expr: 'request.url_path == "/either"',
    filters: [{ anyOf: ["api", "sso"] }],
    headers: { "x-by": "auth.filter" },
  },
  {
    expr: 'request.url_path == "/claims"',
    filters: ["sso", "slow"],
    headers: {
      "x-claims":
        '[auth.claims.email, auth.claims.iss, auth.audiences[0], string(auth.claims.?big.orValue(0))].join(" ")',
    },
  },
]);
policy.filters.api = { jwt: { issuer: ISSUER, audience: "shop", jwks: api.jwk } };
policy.filters.slow = { external: { url: slow.url, timeout: "5s" } };
const gate = await startGate(policy);

afterAll(() => Promise.all([gate.stop(), idp.close()]));
beforeEach(() => void idp.reset());

async function gateWith(settings, options) {
  const own = await startGate(loginPolicy(idp, settings), options);
  onTestFinished(own.stop);
  return own;
}

async function signedIn(through = gate, user = "alice") {
  const browser = through.browser();
  expect((await browser.visit(SHOP, { user })).upstream.headers["x-user"]).toBe(user);
  return browser;
}

const withCookie = (through, id, url = SHOP) =>
  through.browser().send(url, { headers: { cookie: `${COOKIE}=${id}` } });

describe("logging in", () => {
  test("goes to the provider with state, nonce and PKCE, and ends at the URL that was asked for", async () => {
    const browser = gate.browser();
    const reply = await browser.visit(`${SHOP}/orders?a=1&b=%2F+x`);
    expect(reply.upstream).toMatchObject({
      path: "/orders?a=1&b=%2F+x",
      headers: { "x-user": "alice" },
    });
    expect(Object.fromEntries(new URL(browser.history[1]).searchParams)).toEqual({
      client_id: "shop",
      response_type: "code",
      redirect_uri: `${SHOP}/.celgate/sso/callback`,
      scope: "openid profile email",
      state: expect.any(String),
      nonce: expect.any(String),
      code_challenge: expect.any(String),
      code_challenge_method: "S256",
    });
    expect(browser.jar.getCookiesSync(SHOP).find(({ key }) => key === COOKIE)).toMatchObject({
      httpOnly: true,
      sameSite: "lax",
      hostOnly: true,
      path: "/",
    });
  });

  test("claims reach `require` and `headers`, large integers whole, across a later pause", async () => {
    idp.rewrite = (path, body) =>
      path === "/me"
        ? JSON.stringify(body, null, 1).replace("{", '{"big":9007199254740993,')
        : body;
    const alice = await signedIn();
    for (const _ of ["from the service", "under a lease"])
      expect((await alice.send(`${SHOP}/claims`)).upstream.headers["x-claims"]).toBe(
        `alice@example.com ${idp.issuer} shop 9007199254740993`,
      );
    expect((await alice.send(`${SHOP}/admin`)).status).toBe(200);
    expect((await (await signedIn(gate, "bob")).send(`${SHOP}/admin`)).status).toBe(403);
  });

  test("two tabs at once each land on their own URL", async () => {
    const browser = gate.browser();
    const targets = ["/one?x=1", "/two?y=%26"];
    const starts = await Promise.all(targets.map((target) => browser.navigate(SHOP + target)));
    const callbacks = [];
    for (const { location } of starts)
      callbacks.push(await browser.visit(location, { until: CALLBACK }));
    expect((await browser.visit(callbacks[1])).upstream.path).toBe(targets[1]);
    expect((await browser.visit(callbacks[0])).upstream.path).toBe(targets[0]);
  });

  test("logins that are only started leave one cookie", async () => {
    const browser = gate.browser();
    for (let i = 0; i < 5; i++) await browser.navigate(SHOP);
    expect(browser.jar.getCookiesSync(SHOP)).toHaveLength(1);
  });

  test.each([
    [{ "sec-fetch-mode": "navigate" }, 303],
    [{ accept: "text/html,*/*" }, 303],
    [{}, 401],
    [{ accept: "application/json" }, 401],
    [{ accept: "text/html", "sec-fetch-mode": "cors" }, 401],
    [{ accept: "text/html", "x-requested-with": "XMLHttpRequest" }, 401],
  ])("a request with %j gets %i", async (headers, status) => {
    const reply = await gate.browser().send(SHOP, { headers });
    expect([reply.status, reply.cookies.length]).toEqual([status, status === 303 ? 1 : 0]);
  });

  test("beside a JWT in `anyOf`, a page is redirected and a script is challenged", async () => {
    const url = `${SHOP}/either`;
    expect((await gate.browser().send(url)).headers["www-authenticate"]).toMatch(/^Bearer/);
    expect((await gate.browser().visit(url)).upstream.headers["x-by"]).toBe("sso");
    expect(
      (await gate.send("main", "/either", { headers: [await bearer(api.sign())] })).upstream
        .headers["x-by"],
    ).toBe("api");
  });

  test("a 12 KB token works, and goes upstream only if the policy says so", async () => {
    idp.padding = "x".repeat(9000);
    const own = await gateWith({
      forwardAccessToken: true,
      accessTokenValidation: "jwt",
      scopes: ["read"],
      authorizationParameters: { resource: "urn:jwt" },
    });
    const browser = await signedIn(own);
    const token = idp.grants("authorization_code")[0].reply.access_token;
    expect(token.length).toBeGreaterThan(12_000);
    expect((await browser.send(SHOP)).upstream.headers.authorization).toBe(`Bearer ${token}`);
    expect(browser.cookie(SHOP, COOKIE)).toHaveLength(43);
    expect((await (await signedIn()).send(SHOP)).upstream.headers.authorization).toBeUndefined();
  });

  test("a public client needs no secret, and the paths can be set", async () => {
    const own = await gateWith({
      clientID: "public",
      clientSecret: undefined,
      callbackPath: "/own/callback",
      logoutPath: "/own/out",
    });
    expect((await (await signedIn(own)).navigate(`${SHOP}/own/out`)).body).toContain(
      "Do you want to sign out",
    );
  });

  test("a secret in a file is read anew, and a cookie can end with the browser", async () => {
    const own = await gateWith({
      clientSecret: { file: files.write("secret", "stale\n") },
      cookie: { persistent: false },
    });
    expect((await own.browser().visit(SHOP)).body).toContain("invalid_client");
    files.write("secret", `${SECRET}\r\n`);
    expect(
      (await signedIn(own)).jar
        .getCookiesSync(SHOP)
        .find(({ key }) => key === COOKIE)
        .isPersistent(),
    ).toBe(false);
  });
});

describe("scopes", () => {
  test("a rule's scope steps a session up, keeps the earlier ones, and changes the id", async () => {
    const browser = await signedIn();
    const before = browser.cookie(SHOP, COOKIE);
    expect((await browser.send(`${SHOP}/write`)).status).toBe(403);
    await browser.visit(`${SHOP}/read`);
    expect((await browser.visit(`${SHOP}/write`)).upstream.headers["x-scopes"]).toBe(
      "openid profile email read write",
    );
    expect(browser.cookie(SHOP, COOKIE)).not.toBe(before);
    await expect
      .poll(async () => (await withCookie(gate, before)).status, { timeout: 5000 })
      .toBe(401);
  });

  test("a scope that the provider withholds gives a page, and leaves the session", async () => {
    const browser = await signedIn();
    expect(await browser.visit(`${SHOP}/forbidden`)).toMatchObject({
      status: 403,
      body: expect.stringContaining("has not granted"),
    });
    expect((await browser.send(`${SHOP}/other`)).status).toBe(200);
  });
});

describe("a callback", () => {
  test("is refused if the browser took `max_age` out of the request", async () => {
    const own = await gateWith({ authorizationParameters: { max_age: 300 } });
    await signedIn(own);
    const browser = own.browser();
    const request = new URL((await browser.navigate(SHOP)).location);
    request.searchParams.delete("max_age");
    expect((await browser.visit(request.href)).status).toBe(502);
    expect(own.service.lines.at(-1)).toContain("auth_time");
  });

  test("is refused in a browser that did not start it, and when replayed", async () => {
    const [starter, other] = [gate.browser(), gate.browser()];
    const callback = await starter.visit(SHOP, { until: CALLBACK });
    await other.navigate(SHOP);
    expect(await other.visit(callback)).toMatchObject({
      status: 400,
      cookies: [],
      body: expect.stringContaining("did not start"),
    });
    expect((await starter.visit(callback)).status).toBe(200);
    expect(await starter.visit(callback)).toMatchObject({
      status: 400,
      cookies: [],
      body: expect.stringContaining("used already"),
    });
    expect(idp.grants("authorization_code")).toHaveLength(1);
  });

  test.each(["", "?code=x", "?code=x&state=y", "?celgate_ticket=z", "?error=<b>"])(
    "with %j is refused",
    async (query) => {
      const reply = await gate.browser().navigate(`${SHOP}/.celgate/sso/callback${query}`);
      expect(reply).toMatchObject({
        status: 400,
        body: expect.stringContaining("not a sign-in that was started here"),
      });
    },
  );

  test("with another login's code is refused", async () => {
    const [victim, other] = [gate.browser(), gate.browser()];
    const [stolen, own] = [
      new URL(await victim.visit(SHOP, { until: CALLBACK })),
      new URL(await other.visit(SHOP, { until: CALLBACK, user: "bob" })),
    ];
    own.searchParams.set("code", stolen.searchParams.get("code"));
    expect(await other.visit(own.href)).toMatchObject({ status: 502, cookies: [] });
  });

  test("does not adopt an id that was planted in the browser", async () => {
    const browser = gate.browser();
    const planted = "p".repeat(43);
    await browser.jar.setCookie(`${COOKIE}=${planted}`, SHOP);
    expect((await browser.visit(SHOP)).status).toBe(200);
    expect((await withCookie(gate, planted)).status).toBe(401);
  });

  test.each([
    "//elsewhere.localhost/x",
    "/\\elsewhere.localhost",
    "/@elsewhere.localhost",
    "/x?next=http://elsewhere.localhost",
  ])("after %s stays on the origin", async (target) => {
    const reply = await gate
      .browser()
      .visit(SHOP, { target, headers: { "x-forwarded-host": "elsewhere.localhost" } });
    expect([reply.status, new URL(reply.url).origin]).toEqual([200, SHOP]);
  });

  test("is not started for another host, nor for a URL that is too long to keep", async () => {
    expect((await gate.browser().navigate("http://elsewhere.localhost/")).status).toBe(403);
    expect((await gate.browser().navigate(`${SHOP}/${"x".repeat(5000)}`)).status).toBe(414);
    expect((await gate.browser().visit(`${SHOP}/${"x".repeat(3000)}`)).upstream.path).toHaveLength(
      3001,
    );
  });
});

describe("a provider in trouble", () => {
  const broken = (path) => (request, response) =>
    request.url.startsWith(path) && response.writeHead(500).end();

  test("that is down at start gives a page, and is used once it is back", async () => {
    idp.intercept = (request) => request.socket.destroy();
    const own = await gateWith({});
    expect(await own.browser().visit(SHOP)).toMatchObject({
      status: 503,
      body: expect.stringContaining("The sign-in provider cannot be reached"),
    });
    idp.reset();
    await expect
      .poll(async () => (await own.browser().visit(SHOP)).status, { timeout: 5000, interval: 300 })
      .toBe(200);
  });

  test("has its words shown as text", async () => {
    const browser = gate.browser();
    const callback = new URL(await browser.visit(SHOP, { user: "", until: CALLBACK }));
    callback.searchParams.set("error_description", '<script>alert("x")</script>\r\nx-evil: 1');
    const reply = await browser.visit(callback.href);
    expect(reply.status).toBe(403);
    expect(reply.body).toContain("access_denied: &#60;script&#62;alert(&#34;x&#34;)");
    expect(reply.headers).toMatchObject({
      "content-type": "text/html; charset=utf-8",
      "cache-control": "no-store",
      "content-security-policy": expect.stringContaining("default-src 'none'"),
    });
    expect((await browser.send(callback.href)).headers["content-type"]).toBe(
      "text/plain; charset=utf-8",
    );
  });

  const flip = (jwt) => jwt.replace(/\.[^.]{8}([^.]*)$/, ".AAAAAAAA$1");
  test.each([
    [
      "a forged ID token",
      "/token",
      (body) => ({ ...body, id_token: flip(body.id_token) }),
      "signature is wrong",
    ],
    ["no ID token", "/token", (body) => ({ ...body, id_token: undefined }), "id_token"],
    ["an expired token", "/token", (body) => ({ ...body, expires_in: 0 }), "has expired"],
    [
      "a line break in a token",
      "/token",
      (body) => ({ ...body, access_token: "a\r\nb" }),
      "RFC 6750",
    ],
    [
      "a token of another type",
      "/token",
      (body) => ({ ...body, token_type: "DPoP" }),
      "not a bearer",
    ],
    ["somebody else's userinfo", "/me", (body) => ({ ...body, sub: "mallory" }), "another subject"],
    ["a subject in a list", "/me", (body) => ({ ...body, sub: [body.sub] }), "names no subject"],
  ])("that gives %s ends on a page", async (_, at, change, logged) => {
    idp.rewrite = (path, body) => (path === at ? change(body) : body);
    const browser = gate.browser();
    expect((await browser.visit(SHOP)).status).toBe(502);
    expect(browser.cookie(SHOP, COOKIE)).toBeUndefined();
    expect(gate.service.lines.at(-1)).toContain(logged);
  });

  test("that signs its userinfo is believed only if the signature holds", async () => {
    const own = await gateWith({ clientID: "signed" });
    await signedIn(own);
    expect(idp.requests.find(({ path }) => path === "/me").reply).toMatch(/^ey/);
    idp.rewrite = (path, body) => (path === "/me" ? flip(body) : body);
    expect((await own.browser().visit(SHOP)).status).toBe(502);
    expect(own.service.lines.at(-1)).toContain("the userinfo's signature is wrong");
  });

  test.each(["/token", "/me"])("at %s during a refresh logs nobody out", async (path) => {
    idp.lifetime = 2;
    const browser = await signedIn();
    idp.intercept = broken(path);
    await expect
      .poll(async () => (await browser.send(SHOP)).status, { timeout: 5000, interval: 200 })
      .toBe(503);
    idp.reset();
    expect((await browser.send(SHOP)).status).toBe(200);
    expect(idp.grants("refresh_token").map(({ status }) => status)).toEqual([200]);
  });

  test("that refuses a refresh token ends the session", async () => {
    idp.lifetime = 2;
    const browser = await signedIn();
    idp.intercept = (request, response) =>
      request.url === "/token" &&
      response
        .writeHead(400, { "content-type": "application/json" })
        .end('{"error":"invalid_grant"}');
    await expect
      .poll(async () => (await browser.send(SHOP)).status, { timeout: 5000, interval: 200 })
      .toBe(401);
    idp.reset();
    expect((await browser.send(SHOP)).status).toBe(401);
  });

  test("over TLS is trusted only by its roots", async () => {
    const { server, authority } = mutualTls(files);
    const secure = await startProvider({
      tls: { cert: readFileSync(server.cert), key: readFileSync(server.key) },
    });
    onTestFinished(secure.close);
    const statusWith = async (tls) =>
      (await (await gateWith({ issuer: secure.issuer, tls })).browser().navigate(SHOP)).status;
    expect([await statusWith(undefined), await statusWith({ ca: authority.cert })]).toEqual([
      503, 303,
    ]);
  });

  test.each([
    [{ issuer: "https://other.example.com" }, "it is for the issuer"],
    [{ token_endpoint: "http://token.invalid/" }, "its token_endpoint is not an https:// URL"],
  ])("whose metadata has %j is not used", async (change, logged) => {
    idp.rewrite = (path, body) => (path.includes("well-known") ? { ...body, ...change } : body);
    const own = await gateWith({});
    expect((await own.browser().navigate(SHOP)).status).toBe(503);
    expect(own.service.lines.at(-1)).toContain(logged);
  });
});

describe("a session", () => {
  test("is refreshed early by the safety margin", async () => {
    idp.lifetime = 62;
    const browser = await signedIn(await gateWith({ expirationSafetyMargin: "1m" }));
    idp.lifetime = 600;
    await sleep(2100);
    expect((await browser.send(SHOP)).status).toBe(200);
    expect(idp.grants("refresh_token")).toHaveLength(1);
  });

  test("lasts while it is used, renews its cookie, and ends when idle", async () => {
    const own = await gateWith({ maxIdle: "3s" });
    const browser = await signedIn(own);
    const id = browser.cookie(SHOP, COOKIE);
    for (let i = 0; i < 7; i++) {
      await sleep(500);
      expect(await browser.send(SHOP)).toMatchObject({
        status: 200,
        headers: { "cache-control": "no-store" },
        cookies: [expect.stringContaining("Max-Age=3;")],
      });
    }
    await sleep(3100);
    expect((await withCookie(own, id)).status).toBe(401);
  });

  test("has its cookies kept from the upstream on every route, and from the logs", async () => {
    const browser = await signedIn();
    await browser.jar.setCookie("theme=dark", SHOP);
    const id = browser.cookie(SHOP, COOKIE);
    for (const path of ["/", "/", "/open"])
      expect((await browser.send(SHOP + path)).upstream.headers.cookie).toBe("theme=dark");
    for (const protocol of ["http1.1", "http2-prior-knowledge"]) {
      const headers = [
        "host: shop.localhost",
        "cookie: a=1",
        `cookie: ${COOKIE} = ${id};b=2`,
        `cookie: ${COOKIE}=${"j".repeat(43)}`,
      ];
      expect((await gate.send("main", "/", { protocol, headers })).upstream.headers.cookie).toBe(
        "a=1; b=2",
      );
    }
    const { access_token, refresh_token, id_token } = idp.grants("authorization_code")[0].reply;
    const logs = [...gate.service.lines, ...gate.envoy.log, await gate.service.metrics()].join(
      "\n",
    );
    expect(logs).toContain('"subject":"alice"');
    for (const secret of [id, access_token, refresh_token, id_token, SECRET])
      expect(logs).not.toContain(secret);
  });
});

describe("a lease", () => {
  async function checksFor(own, work) {
    const before = await own.service.checks();
    await work();
    return (await own.service.checks()) - before;
  }

  test("spares the service, for that session, origin and arguments alone", async () => {
    const own = await gateWith({
      lease: "1m",
      origins: [{ origin: SHOP, includeSubdomains: true }],
    });
    const [alice, bob] = [await signedIn(own), await signedIn(own, "bob")];
    const users = [];
    const both = async () => {
      for (const browser of [alice, bob, alice])
        users.push((await browser.send(`${SHOP}/x`)).upstream.headers["x-user"]);
    };
    expect(await checksFor(own, both)).toBe(0);
    expect(users).toEqual(["alice", "bob", "alice"]);
    expect(await checksFor(own, () => alice.send("http://www.shop.localhost/"))).toBe(1);
    expect((await alice.send(`${SHOP}/write`)).status).toBe(403);
    expect(
      (await withCookie(own, alice.cookie(SHOP, COOKIE), "http://elsewhere.localhost/")).status,
    ).toBe(403);
    expect((await alice.navigate(LOGOUT)).body).toContain("Do you want to sign out");
  });

  test("is not left under a cookie that the service did not accept", async () => {
    const id = (await signedIn()).cookie(SHOP, COOKIE);
    const junk = "j".repeat(43);
    expect((await withCookie(gate, `${junk}; a=1,${COOKIE}=${id}`)).status).toBe(200);
    expect((await withCookie(gate, junk)).status).toBe(401);
  });

  test("of zero is none", async () => {
    const own = await gateWith({ lease: 0 });
    const browser = await signedIn(own);
    expect(await checksFor(own, () => browser.send(SHOP))).toBe(1);
  });

  test("never outlasts the token", async () => {
    idp.lifetime = 2;
    const own = await gateWith({ lease: "1m", clientID: "public", clientSecret: undefined });
    const id = (await signedIn(own)).cookie(SHOP, COOKIE);
    await sleep(2100);
    expect((await withCookie(own, id)).status).toBe(401);
  });

  test("ends on every worker within its length of a logout", async () => {
    const own = await gateWith({ lease: "1s" }, { workers: 2 });
    const browser = await signedIn(own);
    const id = browser.cookie(SHOP, COOKIE);
    const statuses = async () =>
      new Set(
        await Promise.all(
          Array.from({ length: 20 }, async () => (await withCookie(own, id)).status),
        ),
      );
    expect(await statuses()).toEqual(new Set([200]));
    await browser.send(LOGOUT, OWN_PAGE);
    await sleep(1000);
    expect(await statuses()).toEqual(new Set([401]));
  });

  const stranger = grpcService(() => ({ status: { code: 0 } }));
  test("cannot come from a service that merely allows, and that cannot let an endpoint through", async () => {
    const clusters = policyClusters(gate.policy, { urls: [new URL((await stranger).url)] });
    const proxy = await startEnvoy({ listeners: { main: [celgate(policy)] }, clusters });
    onTestFinished(proxy.stop);
    const browser = new Browser(proxy.ports.main);
    expect([(await browser.send(SHOP)).status, (await browser.send(LOGOUT)).status]).toEqual([
      503, 403,
    ]);
  });
});

describe("logging out", () => {
  test("revokes the tokens, and goes through the provider to the configured page", async () => {
    const browser = await signedIn();
    const { location } = await browser.send(`${LOGOUT}?rd=http://elsewhere.localhost/`, OWN_PAGE);
    const { id_token } = idp.grants("authorization_code")[0].reply;
    expect(location).toBe(
      `${idp.issuer}/session/end?${new URLSearchParams({ id_token_hint: id_token, post_logout_redirect_uri: `${SHOP}/bye`, client_id: "shop" })}`,
    );
    const revoked = idp.requests.filter(
      ({ path, status }) => path === "/token/revocation" && status === 200,
    );
    expect(revoked.map(({ params }) => params.token_type_hint).sort()).toEqual([
      "access_token",
      "refresh_token",
    ]);
    expect(browser.cookie(SHOP, COOKIE)).toBeUndefined();
  });

  test.each([
    [{}, 200],
    [{ method: "DELETE" }, 405],
    [{ method: "POST" }, 403],
    [{ method: "POST", headers: { origin: "http://elsewhere.localhost" } }, 403],
    [{ method: "POST", headers: { origin: "https://shop.localhost" } }, 403],
    [{ method: "POST", headers: { origin: "null", "sec-fetch-site": "same-site" } }, 403],
  ])("is not done by %j", async (options, status) => {
    const browser = await signedIn();
    expect(await browser.send(LOGOUT, options)).toMatchObject({ status, cookies: [] });
    expect(idp.requests.some(({ path }) => path.includes("revocation"))).toBe(false);
  });

  test("works with a provider that has no logout of its own", async () => {
    idp.rewrite = (path, body) =>
      path.includes("well-known")
        ? { ...body, end_session_endpoint: undefined, revocation_endpoint: undefined }
        : body;
    const own = await gateWith({ lease: 0 });
    const browser = await signedIn(own);
    const id = browser.cookie(SHOP, COOKIE);
    expect((await browser.send(LOGOUT, OWN_PAGE)).body).toBe(
      "Signed out. You have signed out of this site.\n",
    );
    expect((await withCookie(own, id)).status).toBe(401);
  });
});

describe("several origins", () => {
  const BLOG = "http://blog.localhost";
  const origins = [
    SHOP,
    { origin: BLOG, includeSubdomains: true },
    { origin: "http://api.localhost", internalOrigins: ["*://inner.localhost"] },
  ];

  test.each([SHOP, "http://www.blog.localhost"])(
    "share a login that starts at %s, and a logout",
    async (start) => {
      const browser = (await gateWith({ origins, lease: 0 })).browser();
      expect((await browser.visit(`${start}/x?y=1`)).url).toBe(`${start}/x?y=1`);
      const statuses = () =>
        Promise.all(
          [SHOP, BLOG, "http://a.b.blog.localhost", "http://api.localhost"].map(
            async (url) => (await browser.send(url)).status,
          ),
        );
      expect(await statuses()).toEqual([200, 200, 200, 200]);
      expect(idp.grants("authorization_code")).toHaveLength(1);
      await browser.send(`${BLOG}/.celgate/sso/logout`, OWN_PAGE);
      expect(await statuses()).toEqual([401, 401, 401, 401]);
    },
  );

  test("an internal origin stands for the external one", async () => {
    const browser = (await gateWith({ origins })).browser();
    const viaFrontProxy = { headers: { host: "inner.localhost" } };
    expect((await browser.visit("http://api.localhost/x", viaFrontProxy)).url).toBe(
      "http://api.localhost/x",
    );
    expect((await browser.send("http://api.localhost/x", viaFrontProxy)).status).toBe(200);
  });

  test("sixteen of them stay within a browser's redirects", async () => {
    const many = Array.from({ length: 15 }, (_, i) => `http://s${i}.localhost`);
    expect(
      (await (await signedIn(await gateWith({ origins: [SHOP, ...many] }))).send(many[14])).status,
    ).toBe(200);
  });

  test("no URL of the tour gives the session to another browser", async () => {
    const own = await gateWith({ origins });
    const tour = (await signedIn(own)).history.filter((url) => url.includes("celgate_ticket"));
    expect(tour).toHaveLength(5);
    const other = own.browser();
    for (const url of tour) await other.visit(url, { until: /\/auth/ });
    expect((await other.jar.store.getAllCookies()).map(({ key }) => key)).not.toContain(COOKIE);
  });

  test("cookies and redirects follow the origin's own scheme", async () => {
    const reply = await (await gateWith({ origins: ["https://shop.localhost"] }))
      .browser()
      .navigate(SHOP);
    expect(new URL(reply.location).searchParams.get("redirect_uri")).toBe(
      "https://shop.localhost/.celgate/sso/callback",
    );
    expect(reply.cookies[0]).toContain("; Secure");
  });
});

test("Envoy's own ext_authz filter can use the service", async () => {
  const own = await gateWith({ forwardAccessToken: true });
  const grpc_service = { envoy_grpc: { cluster_name: "celgate_service" }, timeout: "10s" };
  const proxy = await startEnvoy({
    listeners: {
      main: [
        {
          name: "authz",
          typed_config: typed("envoy.extensions.filters.http.ext_authz.v3.ExtAuthz", {
            grpc_service,
          }),
        },
      ],
    },
    clusters: policyClusters(own.policy, { urls: [own.service.url] }),
  });
  onTestFinished(proxy.stop);
  const browser = new Browser(proxy.ports.main);
  await browser.jar.setCookie("theme=dark", SHOP);
  expect((await browser.visit(`${SHOP}/x`)).upstream.headers).toMatchObject({
    cookie: "theme=dark",
    authorization: expect.stringMatching(/^Bearer \S+$/),
  });
});
