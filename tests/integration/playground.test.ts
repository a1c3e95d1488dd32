// The playground, in a real browser.
import { readdirSync } from "node:fs";
import { chromium } from "playwright-core";
import { describe, expect, onTestFinished, test } from "vitest";
import { playing } from "../support/cli.js";
import { optionalProgram } from "../support/programs.js";

const executablePath = optionalProgram("chromium", "chromium-browser", "google-chrome");
const linkTo = (state) => `#${encodeURIComponent(JSON.stringify(state))}`;

async function open(fragment = "", options = {}) {
  const { origin } = await playing();
  const browser = await chromium.launch({ executablePath, args: ["--no-proxy-server"] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(origin) || faults.push(request.url()));
  onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(`${origin}/${fragment}`);
  const shown = (selector) =>
    expect.poll(() => page.locator(selector).allTextContents().then(String), { timeout: 20_000 });
  await shown("#summary").not.toContain("Loading");
  return { page, shown, origin };
}

describe.skipIf(!executablePath)("the playground", () => {
  test("decides as you type, marks the rule, and keeps it all in the link", async () => {
    const { page, shown } = await open();
    await page.fill("#url", "/%61dmin");
    await shown("#summary").toBe("denied with 403 by rule admin-from-office-only");
    await shown(".decides.denied").toMatch(/^ +- name: admin-from-office-only.*action: deny$/);
    await expect.poll(() => page.url()).toContain("61dmin");
    await page.reload();
    await shown("#summary").toContain("admin-from-office-only");
  });

  test("gives each recipe a decision", async () => {
    const { page, shown } = await open();
    for (const name of readdirSync("examples")) {
      await page.fill("#headers", "broken");
      await shown("#summary").toBe("No decision");
      await page.selectOption("#recipes", name);
      await shown("#summary").toMatch(/^(allowed|denied)/);
    }
  });

  test("underlines an error, and completes keys and attributes by keyboard", async () => {
    const { page, shown } = await open(linkTo({ policy: "rules:\n  - action: allow\n    " }));
    await shown("#summary").toBe("The policy has errors");
    for (const key of ["Tab", "Tab", "Tab", "Control+End"]) await page.keyboard.press(key);
    await page.keyboard.type("exp");
    await shown(".cm-completionLabel").toBe("expr");
    await page.keyboard.type("r: request.meth");
    await shown(".cm-completionLabel").toBe("method");
    await shown(".cm-lintRange-error").toContain("meth");
    await page.keyboard.type('od == "GET"');
    await shown("#summary").toContain("allowed");
  });

  test("takes a pasted curl line", async () => {
    const rule =
      'request.method == "PUT" && request.headers["x-a"] == "b c" && request.json.n == 1';
    const { page, shown } = await open(
      linkTo({ policy: JSON.stringify({ rules: [{ expr: rule, action: "allow" }] }) }),
    );
    await page.locator("#url").evaluate((input, line) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", line);
      input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    }, `curl -si -XPUT 'https://shop/a?b=1' \\\n -H "x-a: b c" --json '{"n": 1}'`);
    await shown("#summary").toContain("allowed");
    expect(await page.inputValue("#url")).toBe("https://shop/a?b=1");
  });

  test("imports Istio's YAML", async () => {
    const policy = JSON.stringify({
      apiVersion: "security.istio.io/v1",
      kind: "AuthorizationPolicy",
      metadata: { name: "reads", namespace: "shop" },
      spec: { rules: [{ to: [{ operation: { methods: ["GET"] } }] }] },
    });
    const { page, shown } = await open(linkTo({ policy }));
    await page.click("#import");
    await shown("#summary").toMatch(/^allowed by rule .*reads/);
  });

  test("shows a link's markup as text, fits a phone, and serves nothing else", async () => {
    const markup = "<img id=planted src=x onerror=alert(1)>";
    const policy = JSON.stringify({
      rules: [{ name: markup, expr: true, action: "allow" }],
      [markup]: 1,
    });
    const { page, shown, origin } = await open(linkTo({ policy, url: markup }), {
      viewport: { width: 360, height: 740 },
    });
    await shown("#details").toContain(markup);
    expect(await page.locator("#planted").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.goto(`${origin}/#%7Bdamaged`);
    await shown("#details").toContain("This link is damaged");
    expect((await fetch(`${origin}/..%2fsrc/index.js`)).status).toBe(404);
  });
});
