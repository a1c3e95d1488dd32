import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { policyClusters } from "../../../src/render/envoy-clusters.js";
import { Browser } from "../../support/browser.js";
import { celgate, startEnvoy } from "../../support/envoy.js";
import { SECRET, SHOP } from "../../support/login.js";
import { grpcService } from "../../support/services.js";
import {
  COOKIE,
  gate,
  gateWith,
  idp,
  LOGOUT,
  OWN_PAGE,
  policy,
  signedIn,
  withCookie,
} from "./setup.js";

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
