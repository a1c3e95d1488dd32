// The manual's policies, links and lists. manual.test.ts runs its commands.
import { existsSync, readdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { OUTCOMES, Outcome, reasonOf } from "../../assembly/format/outcome.js";
import { load } from "../../src/node/load.js";
import { scratch } from "../support/files.js";
import { blocksOf, PAGES, read } from "../support/manual.js";

const files = scratch();
const PASSWORDS = `ann:$2y$10$${"a".repeat(53)}\n`;

/** The text of the policy in a block, if it holds one. */
function policyIn({ text }) {
  if (/^apiVersion: celgate\.io/m.test(text)) return JSON.stringify(parse(text).spec.policy);
  return /^rules:|^kind: (FilterPolicy|AuthService)/m.test(text) ? text : undefined;
}

const yaml = PAGES.flatMap((page) =>
  blocksOf(page).flatMap((block) => (block.language === "yaml" ? { page, ...block } : [])),
);

test.each(yaml.filter(policyIn))("a policy in $page compiles without a warning", (block) => {
  const write = (name, text) => files.write(`${block.page}/${name}`, text);
  write("users.htpasswd", PASSWORDS);
  for (const { name, text } of blocksOf(block.page)) if (name) write(name, text);
  const { diagnostics } = load([write(block.name ?? "policy.yaml", policyIn(block))]);
  expect(diagnostics.map(({ message }) => message)).toEqual([]);
});

test("any other YAML is a file that its page uses, or belongs to another program", () => {
  const isUsed = ({ page, name }) => name && read(page).split(name).length > 2;
  const others = yaml.filter((block) => !policyIn(block) && !isUsed(block));
  expect(others.map(({ text }) => text.split("\n")[0])).toEqual([
    "kind: EnvoyProxy",
    "metric_relabel_configs:",
  ]);
});

test("no policy or command hides in a block without a language", () => {
  const bare = PAGES.flatMap(blocksOf).filter(({ language }) => !language);
  expect(bare.filter(({ text }) => /^(\w+:( |$)|celgate )/m.test(text))).toEqual([]);
});

test.each(readdirSync("examples"))("examples/%s has no warning, and is a recipe", (name) => {
  expect(load([`examples/${name}`]).diagnostics).toEqual([]);
  const { policy } = parse(read(`examples/${name}/policy.test.yaml`));
  const recipe = read("docs/recipes.md")
    .split(/^### /m)
    .find((section) => section.includes(`(../examples/${name})`));
  expect(recipe).toContain(read(`examples/${name}/${policy}`).replace(/^(#.*\n)+/, ""));
});

test("the README shows the policy that `npm start` runs", () => {
  expect(read("README.md")).toContain(read("examples/quickstart/policy.yaml"));
});

test("each `npm run` names a script", () => {
  const { scripts } = JSON.parse(read("package.json"));
  const named = PAGES.map(read)
    .join("")
    .match(/(?<=npm run )[\w:-]+/g);
  expect(named.filter((name) => !scripts[name])).toEqual([]);
});

test("the troubleshooting page has each reason for a refusal", () => {
  const refusals = Array.from({ length: OUTCOMES }, (_, outcome) => reasonOf(outcome)).slice(
    Outcome.Filters + 1,
  );
  expect(
    refusals.filter((reason) => !read("docs/troubleshooting.md").includes(`| \`${reason}\` |`)),
  ).toEqual([]);
});

test("each message that the troubleshooting page quotes is in the source", () => {
  const source = ["assembly", "native", "src/service", "src/cli"]
    .flatMap((folder) =>
      readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
    )
    .filter((path) => /\.(ts|c)$/.test(path))
    .map(read)
    .join("");
  const quoted = read("docs/troubleshooting.md").match(/(?<=^\| `)[^`]+/gm);
  expect(quoted.length).toBeGreaterThan(20);
  expect(quoted.filter((text) => !source.includes(text.replace(/ \d+$/, "")))).toEqual([]);
});

test("the index leads to every page", () => {
  const pages = readdirSync("docs").filter((name) => /(?<!^README)\.md$/.test(name));
  expect(pages.filter((name) => !read("docs/README.md").includes(`(${name})`))).toEqual([]);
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
