// Installs the dependencies if they are missing, and rebuilds what is out of date. It is plain
// JavaScript because it runs before anything is installed.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { undoLinkToClone } from "./git-install.js";

/**
 * @param {string[]} paths files and folders
 * @returns {string}
 */
function digestOf(paths) {
  const hash = createHash("sha256");
  for (const path of paths.filter(existsSync)) {
    const inside = statSync(path).isDirectory()
      ? readdirSync(path, { recursive: true }).sort()
      : [""];
    for (const file of inside.map((name) => join(path, name))) {
      if (statSync(file).isFile()) hash.update(file).update(readFileSync(file));
    }
  }
  return hash.digest("hex");
}

/**
 * Whether node_modules has what the lockfile asks for. npm lists it there once an install has ended.
 * @returns {boolean}
 */
function isInstalled() {
  const packagesIn = (path) =>
    existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {};
  const installed = packagesIn("node_modules/.package-lock.json");
  return Object.entries(packagesIn("package-lock.json")).every(
    ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
  );
}

/**
 * @param {string} doing
 * @param {string} command
 * @returns {Promise<void>}
 */
async function run(doing, command) {
  console.error(`celgate: ${doing}`);
  const [code] = await once(spawn(command, { shell: true, stdio: ["ignore", 2, 2] }), "exit");
  if (code !== 0) {
    console.error(`celgate: \`${command}\` failed`);
    process.exit(1);
  }
}

/**
 * Runs a command unless its output was made from these very inputs.
 * @param {{ doing: string, command: string, inputs: string[], output: string, stamp?: string, stale?: string[] }} step
 * @returns {Promise<void>}
 */
async function make({ doing, command, inputs, output, stamp = `${output}.stamp`, stale = [] }) {
  const digest = digestOf(inputs);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  for (const path of [stamp, ...stale]) rmSync(path, { recursive: true, force: true });
  await run(doing, command);
  writeFileSync(stamp, digest);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
// Not `npx`, which looks elsewhere during a global install.
process.env.PATH = resolve("node_modules/.bin") + delimiter + process.env.PATH;
undoLinkToClone();
mkdirSync("build", { recursive: true });

if (!isInstalled())
  await run(
    "installing dependencies",
    "npm ci --global=false --location=project --include=dev --ignore-scripts --no-audit --no-fund",
  );

const assembly = ["assembly", "asconfig.json", "package-lock.json"];
await Promise.all([
  make({
    doing: "building the filter, build/celgate.wasm",
    command: "asc assembly/index.ts --target filter",
    inputs: assembly,
    output: "build/celgate.wasm",
  }),
  make({
    doing: "building the filter for rules alone, build/celgate-rules.wasm",
    command: "asc assembly/index-rules.ts --target filter --outFile build/celgate-rules.wasm",
    inputs: assembly,
    output: "build/celgate-rules.wasm",
  }),
  make({
    doing: "building the filter for MCP, build/celgate-mcp.wasm",
    command: "asc assembly/index-mcp.ts --target mcp",
    inputs: assembly,
    output: "build/celgate-mcp.wasm",
  }),
  make({
    doing: "building the compiler's evaluator",
    command: "asc assembly/tools.ts --target tools",
    inputs: assembly,
    output: "build/celgate-tools.wasm",
  }),
  make({
    doing: "building the command",
    command: "node scripts/build-dist.js",
    inputs: ["src", "assembly/format", "scripts", "package-lock.json"],
    output: "build/dist",
    stale: ["build/dist"],
  }),
  make({
    doing: "building the library's types, and the benchmarks",
    command: "tsc",
    inputs: ["src", "bench", "assembly/format", "tsconfig.json", "package-lock.json"],
    output: "build/src/cli/main.js",
    stamp: "build/command.stamp",
    stale: ["build/src", "build/bench"],
  }),
]);
await make({
  doing: "building the playground",
  command: "node scripts/build-playground.js",
  inputs: [...assembly, "src", "examples", "schema", "scripts", "docs/recipes.md"],
  output: "build/playground",
  stale: ["build/playground"],
});
