// npm run bench:playground: how long after a keystroke the page shows its answer, for a policy of 100 rules.
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type Page } from "playwright-core";
import { printTable } from "./report.js";
import { standardRule, times } from "./rule-workloads.js";
import { scratchFolder } from "./scratch.js";

const RULES = 100;
const KEYSTROKES = 40;
/** About 80 words a minute. */
const PAUSE_MS = 150;
/** A person looks at the page before typing. */
const READING_MS = 3000;

/** Half are routes with a test of the caller, and half are the benchmark's standard rules. No rule matches `/`. */
const POLICY = `filters: {users: {jwt: {issuer: "https://id.example.com", audience: shop}}}
authenticate: [users]
rules:
${times(RULES, (i) => {
  const condition =
    i % 2
      ? `expr: ${standardRule(i)}`
      : `match: GET /svc${i}/{id}\n    expr: params.id == auth.subject && "s${i}" in auth.scopes`;
  return `  - action: allow\n    ${condition}\n    name: rule-${i}`;
}).join("\n")}`;

/** For each key, the time from its event until the page holds the decision, and until it holds the explanation. */
async function timeKeystrokes(page: Page): Promise<number[][]> {
  const taken: number[][] = [];
  for (let i = 0; i < KEYSTROKES; i++) {
    const timer = await page.evaluateHandle(() => {
      let start = 0;
      const noteStart = ({ timeStamp }: Event): void => {
        start = timeStamp;
      };
      addEventListener("keydown", noteStart, { capture: true, once: true });
      const untilChanged = (id: string): Promise<number> =>
        new Promise((resolve) =>
          new MutationObserver((_, observer) => {
            observer.disconnect();
            resolve(performance.now() - start);
          }).observe(document.getElementById(id) as Node, { childList: true }),
        );
      return { done: Promise.all(["summary", "details"].map(untilChanged)) };
    });
    await page.keyboard.press("x");
    taken.push(await timer.evaluate(({ done }) => done));
    await sleep(PAUSE_MS);
  }
  return taken;
}

function rowsOf(place: string, taken: readonly number[][]): string[][] {
  return ["decision", "explanation"].map((part, i) => {
    const all = taken.map((pair) => pair[i] ?? 0);
    const sorted = all.toSorted((a, b) => a - b);
    const figures = [all[0], sorted[sorted.length >> 1], sorted.at(-1)];
    return [`in the ${place}, until the ${part}`, ...figures.map((ms = 0) => ms.toFixed(0))];
  });
}

const { folder, remove } = scratchFolder();
writeFileSync(join(folder, "policy.yaml"), POLICY);
const server = spawn(process.execPath, ["build/dist/celgate.js", "playground", folder, "--json"]);
try {
  const [line] = await once(server.stdout, "data");
  const executablePath = execSync("command -v chromium", { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: ["--no-proxy-server"] });
  const page = await browser.newPage();
  await page.goto(JSON.parse(line).listening);
  await page.locator("#decision.denied").waitFor();
  await page.locator(".cm-content").press("Control+End");
  await sleep(READING_MS);
  const inPolicy = await timeKeystrokes(page);
  await page.locator("#url").pressSequentially("/");
  await sleep(READING_MS);
  const inRequest = await timeKeystrokes(page);
  await browser.close();
  printTable(
    ["A keystroke, in ms", "The first", "Median", "Slowest"],
    [...rowsOf("policy", inPolicy), ...rowsOf("request", inRequest)],
  );
} finally {
  server.kill();
  remove();
}
