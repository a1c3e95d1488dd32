// Installs the dependencies if they are missing, and rebuilds what is out of date. It is plain
// JavaScript because it runs before anything is installed.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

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
 * Runs a command unless its output was made from these very inputs.
 * @param {{ doing: string, command: string, inputs: string[], output: string, stamp?: string, stale?: string[] }} step
 * @returns {Promise<void>}
 */
async function make({ doing, command, inputs, output, stamp = `${output}.stamp`, stale = [] }) {
  const digest = digestOf(inputs);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`celgate: ${doing}`);
  for (const path of [stamp, ...stale]) rmSync(path, { recursive: true, force: true });
  const [code] = await once(spawn(command, { shell: true, stdio: ["ignore", 2, 2] }), "exit");
  if (code !== 0) {
    console.error(`celgate: \`${command}\` failed`);
    process.exit(1);
  }
  writeFileSync(stamp, digest);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
mkdirSync("build", { recursive: true });

await make({
  doing: "installing dependencies",
  command: "npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund",
  inputs: ["package-lock.json"],
  output: "node_modules/assemblyscript",
  stamp: "node_modules/.celgate.stamp",
});

const assembly = ["assembly", "asconfig.json", "package-lock.json"];
await Promise.all([
  make({
    doing: "building the filter, build/celgate.wasm",
    command: "npx asc assembly/index.ts --target filter",
    inputs: assembly,
    output: "build/celgate.wasm",
  }),
  make({
    doing: "building the filter for rules alone, build/celgate-rules.wasm",
    command: "npx asc assembly/index-rules.ts --target filter --outFile build/celgate-rules.wasm",
    inputs: assembly,
    output: "build/celgate-rules.wasm",
  }),
  make({
    doing: "building the filter for MCP, build/celgate-mcp.wasm",
    command: "npx asc assembly/index-mcp.ts --target mcp",
    inputs: assembly,
    output: "build/celgate-mcp.wasm",
  }),
  make({
    doing: "building the compiler's evaluator",
    command: "npx asc assembly/tools.ts --target tools",
    inputs: assembly,
    output: "build/celgate-tools.wasm",
  }),
  make({
    doing: "building the command",
    command: "npx tsc",
    inputs: ["src", "bench", "assembly/format", "tsconfig.json", "package-lock.json"],
    output: "build/src/cli/main.js",
    stamp: "build/command.stamp",
    stale: ["build/src", "build/bench"],
  }),
]);
await make({
  doing: "building the playground",
  command: "node scripts/build-playground.js",
  inputs: [...assembly, "src", "examples", "schema", "scripts/build-playground.js"],
  output: "build/playground",
  stale: ["build/playground"],
});
chmodSync("build/src/cli/main.js", 0o755);
