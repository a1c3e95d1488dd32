// npm run bench [-- PATTERN]: what each filter adds to a request in a real Envoy.
import { resolve } from "node:path";
import { say } from "../src/cli/output.js";
import { findEnvoy } from "../src/deploy/find-envoy.js";
import { UserError } from "../src/source/diagnostic.js";
import { countInstructions, residentMemory, run } from "./measure.js";
import { floor, NO_FILTER, standardCelgate, WORKLOADS } from "./workloads.js";

const FLOOR_MODULE = resolve("build/floor.wasm");

function thousands(count: number): string {
  return count.toLocaleString("en-US");
}

async function requireTool(program: string, debianPackage: string): Promise<void> {
  await run(program, ["--version"]).catch(() => {
    throw new UserError(
      `the benchmark needs ${program}, from Debian's ${debianPackage} or its like`,
    );
  });
}

async function main(wanted: RegExp): Promise<void> {
  await requireTool("valgrind", "valgrind");
  await requireTool("h2load", "nghttp2-client");
  const envoy = await findEnvoy(say);
  await run("node_modules/.bin/asc", [
    "bench/floor/index.ts",
    "--target",
    "filter",
    "--outFile",
    FLOOR_MODULE,
  ]);

  const base = await countInstructions(envoy, NO_FILTER);
  console.log(`A request with no filter takes ${thousands(base)} instructions.\n`);
  console.log("| Filter | Added instructions | Times the floor |\n| --- | --: | --: |");
  let least: number | undefined;
  for (const workload of [
    floor(FLOOR_MODULE),
    ...WORKLOADS.filter(({ name }) => wanted.test(name)),
  ]) {
    const added = (await countInstructions(envoy, workload)) - base;
    least ??= added;
    console.log(`| ${workload.name} | ${thousands(added)} | ${(added / least).toFixed(2)} |`);
  }

  if (!wanted.test("memory")) return;
  console.log("\n| Requests, 100 rules | Envoy's resident KiB |\n| --: | --: |");
  for (const [requests, size] of await residentMemory(envoy, standardCelgate(100)))
    console.log(`| ${thousands(requests)} | ${thousands(size)} |`);
}

await main(new RegExp(process.argv[2] ?? "")).catch((error: Error) => {
  say(error.message);
  process.exitCode = 1;
});
