// The tables in docs/architecture.md are the rule: a folder may use only those above it.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

const PAGE = readFileSync("docs/architecture.md", "utf8");

function layersOf(root) {
  const [table] = PAGE.slice(PAGE.indexOf(`| \`${root}/\` | Holds |`)).split("\n\n");
  return table
    .split("\n")
    .slice(2)
    .map((row) => [...row.split("|")[1].matchAll(/`([\w-]+)/g)].map(([, name]) => name));
}

const filesIn = (root) =>
  readdirSync(root, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => join(root, name));

const importsOf = (file) =>
  [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, path]) =>
    join(dirname(file), path).replace(/(\.js)?$/, ".ts"),
  );

test.each(["assembly", "src"])("imports in %s follow the layers", (root) => {
  const layers = layersOf(root);
  const levelOf = (file) => layers.findIndex((names) => names.includes(file.split(/[/.]/)[1]));
  const mayUse = (file, other) =>
    other.startsWith(root) ? levelOf(other) <= levelOf(file) : other.startsWith("assembly/format/");
  const files = filesIn(root);
  expect(files.filter((file) => levelOf(file) < 0)).toEqual([]);
  expect(
    files.flatMap((file) =>
      importsOf(file)
        .filter((other) => !mayUse(file, other))
        .map((other) => `${file} uses ${other}`),
    ),
  ).toEqual([]);
});

test("every file is reached from an entry point", () => {
  const reached = new Set([
    "assembly/index.ts",
    "assembly/tools.ts",
    "src/index.ts",
    "src/cli/main.ts",
  ]);
  for (const file of reached) for (const other of importsOf(file)) reached.add(other);
  expect(["assembly", "src"].flatMap(filesIn).filter((file) => !reached.has(file))).toEqual([]);
});
