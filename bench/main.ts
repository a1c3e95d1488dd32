// npm run bench [-- PATTERN]: what each filter adds to a request in a real Envoy.
import { createServer } from "node:http";
import { resolve } from "node:path";
import { say } from "../src/cli/output.js";
import { listenOnLoopback } from "../src/deploy/echo.js";
import { findEnvoy } from "../src/deploy/find-envoy.js";
import { UserError } from "../src/source/diagnostic.js";
import { credentialWorkloads } from "./credential-workloads.js";
import { startGrpcService } from "./grpc-service.js";
import { countInstructions, REQUESTS_PER_ROUND, residentMemory, run } from "./measure.js";
import {
  checkWorkloads,
  floor,
  NO_FILTER,
  RULE_WORKLOADS,
  standardCelgate,
  type Workload,
} from "./workloads.js";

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

async function printCosts(envoy: string, workloads: readonly Workload[]): Promise<void> {
  const usual = await countInstructions(envoy, NO_FILTER);
  console.log(`A request with no filter takes ${thousands(usual)} instructions.\n`);
  console.log("| Filter | Added instructions | Times the floor |\n| --- | --: | --: |");
  let least: number | undefined;
  for (const workload of [floor(FLOOR_MODULE), ...workloads]) {
    const base = workload.headers
      ? await countInstructions(envoy, { ...workload, filters: NO_FILTER.filters })
      : usual;
    const added = (await countInstructions(envoy, workload)) - base;
    least ??= added;
    console.log(`| ${workload.name} | ${thousands(added)} | ${(added / least).toFixed(2)} |`);
  }
}

async function printMemory(envoy: string, workloads: readonly Workload[]): Promise<void> {
  console.log(
    `\n| Envoy's resident KiB | After each ${thousands(REQUESTS_PER_ROUND)} requests |\n| --- | --- |`,
  );
  for (const workload of workloads)
    console.log(
      `| ${workload.name} | ${(await residentMemory(envoy, workload)).map(thousands).join("; ")} |`,
    );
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
  const http = await listenOnLoopback(
    createServer({ keepAliveTimeout: 0 }, (_, response) => response.end()),
  );
  const grpc = await startGrpcService(() => ({ status: { code: 0 } }));
  try {
    const overHttp = checkWorkloads("http", http.url.origin);
    const workloads = [
      ...RULE_WORKLOADS,
      ...overHttp,
      ...checkWorkloads("grpc", grpc.url),
      ...credentialWorkloads(),
    ];
    await printCosts(
      envoy,
      workloads.filter(({ name }) => wanted.test(name)),
    );
    if (wanted.test("memory"))
      await printMemory(envoy, [standardCelgate(100), ...overHttp.slice(0, 1)]);
  } finally {
    grpc.close();
    await http.close();
  }
}

await main(new RegExp(process.argv[2] ?? "")).catch((error: Error) => {
  say(error.message);
  process.exitCode = 1;
});
