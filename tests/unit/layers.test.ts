// Imports go one way. docs/architecture.md says what each layer holds.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** These run in a browser too. */
const PORTABLE = [
  "bytes",
  "source",
  "cel",
  "model",
  "inputs",
  "import",
  "bundle",
  "simulator",
  "analysis",
  "playground",
];
/** A folder may use those on earlier lines. */
const LAYERS = {
  assembly: [
    "format",
    "memory",
    "host",
    "wire",
    "cel",
    "request",
    "body",
    "metrics",
    "policy",
    "chain",
    "ext-authz",
    "credentials",
    "filters",
    "mcp",
    "runtime",
    "index index-mcp index-rules tools",
  ],
  src: [...PORTABLE, "node", "image", "render", "local", "service", "controller", "cli index"],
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
    "assembly/index-rules.ts",
    "assembly/tools.ts",
    "src/index.ts",
    "src/cli/main.ts",
    "src/playground/main.ts",
    "src/playground/worker.ts",
    "src/controller/compiling/thread.ts",
    "src/service/passwords/thread.ts",
  ]);
  for (const file of reached) for (const other of importsOf(file)) reached.add(other);
  expect(["assembly", "src"].flatMap(filesIn).filter((file) => !reached.has(file))).toEqual([]);
});

const ALL = ["assembly", "src"].flatMap(filesIn);
const importsWhere = (isWrong) =>
  ALL.flatMap((file) =>
    importsOf(file).flatMap((other) => (isWrong(file, other) ? `${file} uses ${other}` : [])),
  );

test("no import leads back to its file, not even one of types", () => {
  const left = new Map(ALL.map((file) => [file, importsOf(file)]));
  // What is left once every file without an import, and without an importer, has gone lies on a cycle.
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    const used = new Set([...left.values()].flat());
    for (const [file, others] of left)
      if (!used.has(file) || !others.some((other) => left.has(other))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});

test.each(["assembly/filters", "src/inputs"])("no folder of %s uses another", (parent) => {
  const ownerOf = (file) => new RegExp(`^${parent}/(?!shared/)([^/]+)/`).exec(file)?.[1];
  expect(importsWhere((a, b) => ownerOf(a) && ownerOf(b) && ownerOf(a) !== ownerOf(b))).toEqual([]);
});

test("only the registry knows the filters' folders", () => {
  const isFilter = (file) => file.startsWith("assembly/filters/");
  expect(importsWhere((a, b) => !isFilter(a) && isFilter(b))).toEqual([
    "assembly/runtime/plugins.ts uses assembly/filters/registry.ts",
  ]);
});

test("bundles and the service depend on no input's form", () => {
  const isWrong = (a, b) =>
    /^src\/(bundle|service|render)\//.test(a) && b.startsWith("src/inputs/");
  expect(importsWhere(isWrong)).toEqual([]);
});

test("the compiler, the simulator and the analysis use nothing of Node's", () => {
  const portable = PORTABLE.flatMap((folder) => filesIn(`src/${folder}`));
  const usesNode = (file) => /"node:|\bBuffer\b|\bprocess\.\w/.test(readFileSync(file, "utf8"));
  expect(portable.filter(usesNode)).toEqual([]);
});
