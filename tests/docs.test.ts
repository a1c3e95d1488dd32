import { execSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { load } from "../src/load.js";
import { running } from "./support/cli.js";
import { diagnose } from "./support/policy.js";

const PAGES = ["README.md", ...readdirSync("docs").map((name) => `docs/${name}`)];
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

test("the README shows the policy that `npm start` runs, and its curl lines get what they say", async () => {
  expect(read("README.md")).toContain(read("examples/quickstart/policy.yaml"));
  const { origin } = await running(
    JSON.parse(read("package.json")).scripts.start.split(" run ")[1].split(" "),
  );
  const lines = [...read("README.md").matchAll(/^(curl .*?) +# (\d{3})/gm)];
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
});
