// What a policy costs before the first request, and what sessions cost in memory.

import { statSync, writeFileSync } from "node:fs";
import { encodeBundle } from "../src/bundle/bundle.js";
import { toBase64 } from "../src/bytes/encodings.js";
import { modulePath } from "../src/node/platform.js";
import { randomText } from "../src/service/digest.js";
import { MemoryStore } from "../src/service/store/memory.js";
import { Simulator } from "../src/simulator/simulator.js";
import { run } from "./envoy.js";
import { printTable, thousands } from "./report.js";
import { standardPolicy } from "./rule-workloads.js";
import { inScratchFolder } from "./scratch.js";
import { LOOKUPS, MANY_ENTRIES } from "./table-workloads.js";
import { policyFrom } from "./workloads.js";

const CLI = "build/dist/celgate.js";
const TRIES = 3;
const SESSIONS = 100_000;
/** An access, a refresh and an ID token of 1 KB each. */
const SESSION_BYTES = 3000;
const HOUR_MS = 3_600_000;
/** Not `maxRSS`, which a child inherits from its parent. */
const PRINT_STATUS = `data:text/javascript,import fs from "node:fs";
  process.on("exit", () => console.error(fs.readFileSync("/proc/self/status", "utf8")))`;

async function leastMilliseconds(work: () => unknown): Promise<number> {
  let least = Number.POSITIVE_INFINITY;
  for (let i = 0; i < TRIES; i++) {
    const start = performance.now();
    await work();
    least = Math.min(least, performance.now() - start);
  }
  return least;
}

async function command(...args: string[]): Promise<{ milliseconds: number; peakKiB: number }> {
  let peakKiB = 0;
  const milliseconds = await leastMilliseconds(async () => {
    const program = ["--import", PRINT_STATUS, CLI];
    const { stderr } = await run(process.execPath, [...program, ...args], { maxBuffer: 1 << 26 });
    peakKiB = Number(/VmHWM:\s*(\d+)/.exec(stderr)?.[1]);
  });
  return { milliseconds, peakKiB };
}

async function policyRow(
  folder: string,
  kind: string,
  count: number,
  policy: (count: number) => object,
): Promise<string[]> {
  const document = policy(count);
  writeFileSync(`${folder}/policy.json`, JSON.stringify(document));
  const compiling = await command("compile", `${folder}/policy.json`);
  const bundle = encodeBundle(policyFrom(document));
  const configuration = JSON.stringify({ bundle: toBase64(bundle) });
  const filters = Array.from({ length: TRIES }, () => new Simulator());
  const empty = new Simulator().memoryBytes;
  let held = 0;
  const loading = await leastMilliseconds(() => {
    const filter = filters.pop() as Simulator;
    const refusal = filter.configure(configuration);
    if (refusal) throw new Error(refusal);
    held = filter.memoryBytes - empty;
  });
  return [
    `${kind}, ${thousands(count)}`,
    (bundle.length / count).toFixed(1),
    thousands(compiling.milliseconds),
    thousands(compiling.peakKiB / 1024),
    loading.toFixed(1),
    thousands(held / 1024),
  ];
}

async function sessionMebibytes(): Promise<number> {
  const store = new MemoryStore();
  const before = process.memoryUsage.rss();
  for (let i = 0; i < SESSIONS; i++)
    await store.create(`session:${randomText()}`, "s".repeat(SESSION_BYTES), HOUR_MS);
  return (process.memoryUsage.rss() - before) >> 20;
}

export async function printSizes(): Promise<void> {
  // First, as memory that other work leaves free would hide part of the growth.
  console.log(`${thousands(SESSIONS)} sessions add ${await sessionMebibytes()} MiB.`);
  console.log(`The module has ${thousands(statSync(modulePath("celgate.wasm")).size)} bytes.`);
  const milliseconds = await leastMilliseconds(() =>
    run(process.execPath, [CLI, "check", "examples/quickstart/policy.yaml"]),
  );
  console.log(`Checking the quickstart takes ${thousands(milliseconds)} ms.\n`);
  printTable(
    [
      "Policy",
      "Bundle bytes each",
      "Compile, ms",
      "Compile, peak MiB",
      "Load, ms",
      "Wasm memory, KiB",
    ],
    await inScratchFolder(async (folder) => {
      const rows: string[][] = [];
      for (const count of [1000, 10_000])
        rows.push(await policyRow(folder, "standard rules", count, standardPolicy));
      for (const [kind, policy] of Object.entries(LOOKUPS))
        rows.push(await policyRow(folder, kind, MANY_ENTRIES, policy));
      return rows;
    }),
  );
}
