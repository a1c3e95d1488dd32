import { describe, expect, test } from "vitest";
import { SHOP } from "../../support/login.js";
import { COOKIE, gateWith, idp, OWN_PAGE, signedIn } from "./setup.js";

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
