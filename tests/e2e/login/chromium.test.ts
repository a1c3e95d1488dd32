// Logins in a real browser.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { loginPolicy, SESSION_KEY, SHOP, startGate, startProvider } from "../../support/login.js";
import { optionalProgram } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";

const BLOG = "http://blog.localhost";
const executablePath = optionalProgram("chromium", "chromium-browser", "google-chrome");

async function newPage(rules) {
  const args = [
    `--host-resolver-rules=${[...rules, "MAP * ~NOTFOUND", "EXCLUDE 127.0.0.1"]}`,
    "--no-proxy-server",
  ];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  return browser.newPage();
}

const press = (page, name) => page.getByRole("button", { name }).click();

describe.skipIf(!executablePath || !optionalProgram("redis-server"))("in Chromium", () => {
  let idp;
  let redis;
  beforeAll(async () => {
    [idp, redis] = await Promise.all([startProvider(), startRedis()]);
  });
  afterAll(() => Promise.all([idp.close(), redis.stop()]));

  test.each(["lax", "strict"])(
    "log in, refresh, step up, cross origins and log out, with a %s cookie",
    async (sameSite) => {
      const settings = {
        origins: [SHOP, BLOG],
        cookie: { sameSite },
        lease: "0s",
        postLogoutRedirectURI: `${SHOP}/bye`,
      };
      const gate = await startGate(loginPolicy(idp, settings), {
        redis: redis.url,
        sessionKeys: [SESSION_KEY],
      });
      onTestFinished(gate.stop);
      const page = await newPage([`MAP *.localhost 127.0.0.1:${gate.ports.main}`]);
      const arrivesAt = async (url) => {
        await page.waitForURL(url);
        return JSON.parse(await page.locator("pre").innerText()).headers;
      };
      const open = async (url) => {
        await page.goto(url, { waitUntil: "commit" });
        return arrivesAt(url);
      };
      const fetched = () => page.evaluate(async () => (await fetch("/api")).status);

      idp.reset().lifetime = 2;
      await page.goto(`${SHOP}/orders?id=7`);
      await press(page, "Alice");
      expect(await arrivesAt(`${SHOP}/orders?id=7`)).toMatchObject({ "x-user": "alice" });
      expect(await page.evaluate("document.cookie")).toBe("");

      idp.reset();
      await sleep(2100);
      expect([await fetched(), idp.grants("refresh_token").length]).toEqual([200, 1]);
      expect((await open(`${SHOP}/write`))["x-scopes"]).toContain("write");

      idp.reset();
      expect((await open(`${BLOG}/write`))["x-user"]).toBe("alice");
      expect(idp.grants("authorization_code")).toEqual([]);

      await page.goto(`${BLOG}/.celgate/sso/logout`);
      await press(page, "Sign out");
      await press(page, "Yes, sign out");
      await arrivesAt(`${SHOP}/bye`);
      expect(await fetched()).toBe(401);
    },
  );

  test("the demo lets Alice in, and keeps Bob from the admin page", async () => {
    const demo = spawn(process.execPath, ["examples/login/demo.js"], {
      stdio: ["ignore", "pipe", "ignore"],
    });
    const closed = once(demo, "close");
    onTestFinished(() => demo.kill() && closed);
    const [said] = await Promise.race([once(demo.stdout, "data"), closed]);
    const site = /http:\S+/.exec(said)[0];
    for (const [user, text] of [
      ["Alice", "alice@example.com"],
      ["Bob", "Only admins may see this"],
    ]) {
      const page = await newPage(["MAP localhost 127.0.0.1"]);
      await page.goto(site);
      await page.getByRole("link", { name: "Admin" }).click();
      await press(page, user);
      await page.waitForURL(`${site}/admin`);
      expect(await page.innerText("body")).toContain(text);
    }
  });
});
