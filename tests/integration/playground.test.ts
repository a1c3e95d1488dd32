// The playground, in a real browser.
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname } from "node:path";
import { deflateSync } from "node:zlib";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { listenOnLoopback } from "../../src/local/echo.js";
import { cli, playing } from "../support/cli.js";
import { curl } from "../support/curl.js";
import { scratch } from "../support/files.js";
import { optionalProgram } from "../support/programs.js";
import { ISSUER, signer } from "../support/tokens.js";

const executablePath = optionalProgram("chromium", "chromium-browser", "google-chrome");
const files = scratch();
const fragmentOf = (text) => `#${deflateSync(text).toString("base64url")}`;

/** The policy is text or data. */
function linkTo(policy, request = {}) {
  const text = typeof policy === "string" ? policy : JSON.stringify(policy);
  return fragmentOf(JSON.stringify({ files: [{ name: "policy.yaml", text }], ...request }));
}

let browser;

async function open(fragment = "", { origin, ...options } = {}) {
  origin ??= (await playing()).origin;
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  const [faults, fetched] = [[], []];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => fetched.push(request.url()));
  onTestFinished(() => {
    expect([...faults, ...fetched.filter((url) => !url.startsWith(origin))]).toEqual([]);
  });
  await page.goto(`${origin}/${fragment}`);
  const shown = (selector) =>
    expect.poll(() => page.locator(selector).allTextContents().then(String), { timeout: 20_000 });
  return { page, shown, origin };
}

describe.skipIf(!executablePath)("the page", () => {
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ["--no-proxy-server"] });
  });
  afterAll(() => browser.close());

  test("decides as you type, marks the rule, and keeps it all in the link", async () => {
    const { page, shown } = await open();
    await shown("#summary").toBe("denied with 403 by rule admin-from-office-only");
    await shown(".decides.denied").toMatch(/^ +- name: admin-from-office-only.*action: deny$/);
    await shown("#details").toMatch(/canonical +\/admin +denied/);
    await expect.poll(() => page.url()).toContain("#");
    const before = page.url();
    await page.fill("#url", "/healthz");
    await shown(".decides.allowed").toMatch(/^ +- name: health.*action: allow$/);
    await expect.poll(() => page.url()).not.toBe(before);
    await page.reload();
    await shown("#summary").toBe("allowed by rule health");
  });

  test("decides each request of each recipe as its test expects", async () => {
    const { page } = await open();
    for (const name of readdirSync("examples")) {
      await page.selectOption("#recipes", name);
      const { cases } = parse(readFileSync(`examples/${name}/policy.test.yaml`, "utf8"));
      for (const [i, { expect: expected }] of cases.entries()) {
        await page.selectOption("#cases", String(i));
        await page.locator('#decision[aria-busy="false"]').waitFor();
        const { status = expected.decision === "deny" ? "" : 200, rule = "" } = expected;
        expect(await page.textContent("#summary"), `${name} ${i}`).toMatch(
          new RegExp(`^${status === 200 ? "allowed" : `denied with ${status}`}.*${rule}`),
        );
      }
    }
  }, 120_000);

  test("underlines an error, and completes keys and attributes by keyboard", async () => {
    const { page, shown } = await open(linkTo("rules:\n  - action: allow\n    "));
    await shown("#summary").toBe("The policy has errors");
    for (const key of ["Tab", "Tab", "Tab", "Control+End"]) await page.keyboard.press(key);
    await page.keyboard.type("exp");
    await shown(".cm-completionLabel").toBe("expr");
    await page.keyboard.type("r: request.meth");
    await shown(".cm-completionLabel").toBe("method");
    await shown(".cm-lintRange-error").toContain("meth");
    await page.keyboard.type('od == "GET"');
    await shown("#summary").toContain("allowed");
    await page.keyboard.press("Tab");
    await page.keyboard.type("POST");
    await shown("#summary").toContain("denied");
  });

  test("takes a pasted curl line", async () => {
    const expr =
      'request.method == "PUT" && request.headers["x-a"] == "b c" && request.json.n == 1';
    const { page, shown } = await open(linkTo({ rules: [{ expr, action: "allow" }] }));
    await shown("#summary").toContain("denied");
    await page.locator("#url").evaluate((input, line) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", line);
      input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    }, `curl -si -XPUT 'https://shop/a?b=1' \\\n -H "x-a: b c" --json '{"n": 1}'`);
    await shown("#summary").toContain("allowed");
    expect(await page.inputValue("#url")).toBe("https://shop/a?b=1");
  });

  test("checks a real token's signature", async () => {
    const signers = ["RS256", "RS512", "ES256", "ES384", "ES512"].map((alg) => signer(alg));
    const jwks = { keys: signers.map(({ jwk }) => jwk) };
    const { page, shown } = await open(
      linkTo({
        filters: { users: { jwt: { issuer: ISSUER, audience: "shop", jwks } } },
        rules: [{ expr: "true", filters: ["users"] }],
      }),
    );
    await shown("#summary").toContain("401");
    for (const { sign } of signers) {
      const [ann, bob] = await Promise.all(["ann", "bob"].map((sub) => sign({ sub })));
      await page.fill("#headers", `authorization: Bearer ${ann}`);
      await shown("#summary").toContain("allowed");
      await page.fill(
        "#headers",
        `authorization: Bearer ${bob.replace(/[^.]*$/, ann.split(".")[2])}`,
      );
      await shown("#summary").toContain("401");
      await shown("#details").toMatch(/fails .*signature/);
    }
  });

  test("imports Istio's YAML", async () => {
    const { page, shown } = await open(
      linkTo({
        apiVersion: "security.istio.io/v1",
        kind: "AuthorizationPolicy",
        metadata: { name: "reads", namespace: "shop" },
        spec: { rules: [{ to: [{ operation: { methods: ["GET"] } }] }] },
      }),
    );
    await page.click("#import");
    await shown("#summary").toMatch(/^allowed by rule .*reads/);
  });

  test("shows a link's markup as text, fits a phone, and refuses a bad link", async () => {
    const markup = "<img id=planted src=x onerror=alert(1)>";
    const text = JSON.stringify({ [markup]: 1 });
    const state = {
      files: [markup, "b"].map((name) => ({ name, text })),
      set: [[markup, markup]],
      url: markup,
    };
    const { page, shown, origin } = await open(fragmentOf(JSON.stringify(state)), {
      viewport: { width: 360, height: 740 },
    });
    for (const place of ["#details", "#tabs", "#flags"]) await shown(place).toContain(markup);
    expect(await page.locator("#planted").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.goto(`${origin}/${linkTo("default: allow").slice(0, -6)}`);
    await shown("#details").toContain("damaged");
    await page.goto(`${origin}/${fragmentOf(" ".repeat(5 << 20))}`);
    await shown("#details").toContain("more than the limit of 4 MiB");
  });

  test("stops a compiler that takes too long, and then works again", async () => {
    const { page, shown, origin } = await open();
    await shown("#summary").toContain("denied");
    await page.clock.install();
    const [worker] = page.workers();
    // From now on it gives no answer.
    await worker.evaluate("void (postMessage = () => {})");
    await page.fill("#url", "/a");
    await page.clock.runFor(16_000);
    await shown("#details").toContain("stopped after 15 s");
    await page.goto(`${origin}/${linkTo("default: allow")}`);
    await shown("#summary").toBe("allowed by default");
  });

  test("opens the user's own files and flags, as a static page too", async () => {
    files.write(
      "own/common/staff.yaml",
      "filters: {staff: {basic: {htpasswdFile: ../users.htpasswd}}}",
    );
    files.write(
      "own/users.htpasswd",
      "ann:$2y$05$SECRETSECRETSECRETSECRETSECRETSECRETSECRETSECRETSECRE\n",
    );
    files.write("own/shop/open.txt", "/a\n");
    files.write(
      "own/shop/policy.yaml",
      `include: [../common/staff.yaml]
data: {open: {file: open.txt}, verb: {value: GET}}
rules:
  - {name: open, expr: request.url_path in data.open && request.method == data.verb, action: allow}
  - {name: staff, expr: "true", filters: [staff]}`,
    );
    const args = [
      "playground",
      files.path("own/shop"),
      "--set",
      "verb=PUT",
      "-o",
      files.path("site"),
    ];
    expect((await cli(args)).code).toBe(0);
    const start = readFileSync(files.path("site/start.json"), "utf8");
    expect([start.includes("SECRET"), start.includes(files.folder)]).toEqual([false, false]);

    const types = { ".js": "text/javascript", ".css": "text/css", ".html": "text/html" };
    const host = await listenOnLoopback(
      createServer(({ url }, response) => {
        const path = files.path(url.replace(/\/$/, "/index.html"));
        response.writeHead(200, { "content-type": types[extname(path)] ?? "text/plain" });
        response.end(readFileSync(path));
      }),
    );
    onTestFinished(() => host.close());
    const { page, shown } = await open("", { origin: `${host.url.origin}/site` });
    await shown("#tabs button").toBe("shop/policy.yaml,common/staff.yaml,shop/open.txt");
    await shown("#flags").toBe("--set verb=PUT");
    await page.fill("#method", "PUT");
    await page.fill("#url", "/b");
    await shown("#summary").toContain("401 by rule staff");
    await page.click("text=shop/open.txt");
    await page.locator(".cm-content").press("Control+End");
    await page.keyboard.type("/b");
    await shown("#summary").toBe("allowed by rule open");
  });
});

describe("the command", () => {
  test("serves only the page, and only under a local name", async () => {
    const { origin } = await playing(["examples/quickstart"]);
    const statusOf = async (path, ...headers) => (await curl(origin, path, { headers })).status;
    expect([
      await statusOf("/start.json"),
      await statusOf("/..%2fdist/index.js"),
      await statusOf("/start.json", "host: rebound.example"),
    ]).toEqual([200, 404, 421]);
  });

  test("leaves out the password file of a filter that no rule uses", async () => {
    files.write("unused/users.htpasswd", `ann:$2y$05$${"SECRET".repeat(9).slice(1)}\n`);
    const policy = files.write(
      "unused/policy.yaml",
      "filters: {staff: {basic: {htpasswdFile: users.htpasswd}}}",
    );
    expect((await cli(["playground", policy, "-o", files.path("unused/site")])).code).toBe(0);
    expect(readFileSync(files.path("unused/site/start.json"), "utf8")).not.toContain("SECRET");
  });

  test("overwrites an earlier page, and nothing else", async () => {
    const own = files.write("taken/index.html", "mine");
    expect(await cli(["playground", "-o", files.path("taken")])).toMatchObject({
      code: 1,
      stderr: `celgate: ${own} is there already; nothing was written\n`,
    });
    expect(readdirSync(files.path("taken"))).toEqual(["index.html"]);
    for (const _ of [1, 2])
      expect((await cli(["playground", "-o", files.path("again")])).code).toBe(0);
  });

  const SECRET = "{apiVersion: v1, kind: Secret, metadata: {name: s}, stringData: {key: k}}";
  const FILTER = `{apiVersion: getambassador.io/v3alpha1, kind: Filter, metadata: {name: f}, spec: {OAuth2: {authorizationURL: "${ISSUER}", clientID: c, secret: s, protectedOrigins: [{origin: "https://a.example"}]}}}`;
  test.each([
    ["a Secret", SECRET],
    ["a Secret in a list", `{apiVersion: v1, kind: List, items: [${SECRET}]}`],
    ["a Filter's inline secret", FILTER],
  ])("puts no file with %s into a page", async (_, text) => {
    const inputs = ["examples/ambassador/manifests.yaml", files.write("secret.yaml", text)];
    const { code, stderr } = await cli(["playground", ...inputs, "-o", files.path("never")]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("secret.yaml holds a secret")]);
    expect(readdirSync(files.folder)).not.toContain("never");
  });
});
