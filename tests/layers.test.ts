// Imports go one way. docs/architecture.md says what each layer holds.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** A folder may use those on earlier lines. */
const LAYERS = {
  assembly: [
    "format",
    "memory",
    "host",
    "wire",
    "cel",
    "request",
    "metrics",
    "policy",
    "chain",
    "ext-authz",
    "credentials",
    "filters",
    "runtime",
    "index tools",
  ],
  src: [
    "source cel model inputs bundle simulator analysis node image render local service cli index",
  ],
};

const filesIn = (root) =>
  readdirSync(root, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => join(root, name));

const importsOf = (file) =>
  [...readFileSync(file, "utf8").matchAll(/(?:from |import\(|import )"(\.[^"]+)"/g)].map(
    ([, path]) => join(dirname(file), path).replace(/(\.js)?$/, ".ts"),
  );

test.each(["assembly", "src"])("imports in %s follow the layers", (root) => {
  const levelOf = (file) =>
    LAYERS[root].findIndex((names) => names.split(" ").includes(file.split(/[/.]/)[1]));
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
