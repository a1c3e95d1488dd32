import { execSync, spawnSync } from "node:child_process";
import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { OUTCOMES, Outcome, reasonOf } from "../../assembly/format/outcome.js";
import { load } from "../../src/node/load.js";
import { running } from "../support/cli.js";
import { scratch } from "../support/files.js";
import { diagnose } from "../support/policy.js";

const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const folders = { testing: scratch(), migrating: scratch(), bodies: scratch(), mcp: scratch() };
const tutorial = scratch();
const read = (page) => readFileSync(page, "utf8");

const policies = PAGES.flatMap((page) =>
  [...read(page).matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => [page, text]),
).filter(([, text]) => /^rules:|^kind: (FilterPolicy|AuthService)/m.test(text));

test.each(policies)("a policy in %s compiles without a warning", (_, text) => {
  expect(diagnose(text)).toBe("");
});

test.each(readdirSync("examples"))("examples/%s compiles without a warning", (name) => {
  expect(load([`examples/${name}`]).diagnostics).toEqual([]);
});

function expectCurlLines(page, origin) {
  const lines = [...read(page).matchAll(/^(curl .*?) +# (\d{3})/gm)];
  const statuses = lines.map(
    ([, command]) =>
      /^HTTP\S+ (\d+)/.exec(
        execSync(
          `${command.replace("http://127.0.0.1:10000", origin)} -s --noproxy '*'`,
        ).toString(),
      )[1],
  );
  expect(statuses).toEqual(lines.map(([, , status]) => status));
  expect(statuses).toEqual(expect.arrayContaining(["200", "403"]));
}

test("the README shows the policy that `npm start` runs, and its curl lines get what they say", async () => {
  expect(read("README.md")).toContain(read("examples/quickstart/policy.yaml"));
  const { origin } = await running(
    JSON.parse(read("package.json")).scripts.start.split(" run ")[1].split(" "),
  );
  expectCurlLines("README.md", origin);
});

/** Runs each command that is shown with its output, and counts them. */
function followSessions(guide, files) {
  const sessions = [...guide.matchAll(/```console\n(.*?)```/gs)].map(([, text]) => text).join("");
  const steps = [...sessions.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)];
  for (const [, command, shown] of steps) {
    const line = `${command.replace(/^celgate/, `node ${resolve("build/dist/celgate.js")}`)} 2>&1`;
    const { stdout } = spawnSync(line, { shell: true, cwd: files.folder, encoding: "utf8" });
    if (shown.includes("…")) for (const part of shown.split("…\n")) expect(stdout).toContain(part);
    else expect(stdout).toBe(shown);
  }
  return steps.length;
}

test.each(Object.keys(folders))("the commands in docs/%s.md print what it shows", (page) => {
  const guide = read(`docs/${page}.md`);
  const files = folders[page];
  for (const [, text, name] of guide.matchAll(/```yaml\n(# (\S+)\n.*?)```/gs))
    files.write(name, text);
  expect(followSessions(guide, files)).toBeGreaterThan(4);
});

test("the tutorial works word for word", async () => {
  const [before, rule, after] = read("docs/tutorial.md").split(/```yaml\n(.*?)```/s);
  expect(followSessions(before, tutorial)).toBe(2);
  appendFileSync(tutorial.path("policy.yaml"), rule);
  expect(followSessions(after, tutorial)).toBeGreaterThan(4);
  // Loopback stands in for the issuer.
  const policy = read(tutorial.path("policy.yaml")).replace(
    "https://id.example.com",
    "https://127.0.0.1:1",
  );
  expectCurlLines(
    "docs/tutorial.md",
    (await running([tutorial.write("local.yaml", policy)])).origin,
  );
});

test("the troubleshooting page has each reason for a refusal", () => {
  const refusals = Array.from({ length: OUTCOMES }, (_, outcome) => reasonOf(outcome)).slice(
    Outcome.Filters + 1,
  );
  expect(
    refusals.filter((reason) => !read("docs/troubleshooting.md").includes(`| \`${reason}\` |`)),
  ).toEqual([]);
});

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const slugOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? resolve(dirname(page), path) : page;
      return (
        !existsSync(target) ||
        (anchor &&
          !read(target)
            .match(/(?<=^#+ ).*/gm)
            .map(slugOf)
            .includes(anchor))
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
