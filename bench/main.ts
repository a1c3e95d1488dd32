// npm run bench [-- PATTERN]: what each filter adds to a request in a real Envoy.

import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { say } from "../src/cli/output.js";
import { listenOnLoopback } from "../src/local/echo.js";
import { findEnvoy } from "../src/local/find-envoy.js";
import { buildNative } from "../src/node/native-build.js";
import { UserError } from "../src/source/diagnostic.js";
import { bodyWorkloads } from "./body-workloads.js";
import { drawChart, type Series } from "./chart.js";
import { credentialWorkloads } from "./credential-workloads.js";
import { run } from "./envoy.js";
import { importWorkloads } from "./import-workloads.js";
import { startOpaqueToken, startPassword, startSession } from "./login.js";
import { countInstructions, FIXED_RATE, measureLatency, timeRequests } from "./measure.js";
import { startProvider } from "./provider.js";
import { printTable, thousands } from "./report.js";
import { CHART_COUNTS, nameOf, ruleWorkloads, SIDES, standard } from "./rule-workloads.js";
import { startSidecar } from "./sidecar.js";
import { printSizes } from "./sizes.js";
import { tableWorkloads } from "./table-workloads.js";
import { type Cost, printTargets, SIDECAR } from "./targets.js";
import {
  checkWorkloads,
  floor,
  inNativeHost,
  NO_FILTER,
  nativeName,
  type Workload,
} from "./workloads.js";

const FLOOR_MODULE = resolve("build/floor.wasm");
const CHART = "docs/cost.svg";
const COLORS = { cel: "#c2410c", plain: "#6b7280", ours: "#1d4ed8", native: "#047857" };
const MOST_AT_ONCE = 4;

async function requireTool(program: string, flag: string, debianPackage: string): Promise<void> {
  await run(program, [flag]).catch(() => {
    throw new UserError(
      `the benchmark needs ${program}, from Debian's ${debianPackage} or its like`,
    );
  });
}

/** Counts do not depend on the load of the machine, so they run side by side. */
async function countAll(
  envoy: string,
  workloads: readonly Workload[],
): Promise<Map<Workload, number>> {
  const counts = new Map<Workload, number>();
  const queue = workloads.values();
  const lane = async (): Promise<void> => {
    for (const workload of queue) {
      counts.set(workload, await countInstructions(envoy, workload));
      say(`counted ${workload.name}: ${counts.get(workload)}`);
    }
  };
  const lanes = Array.from({ length: Math.min(availableParallelism(), MOST_AT_ONCE) }, lane);
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
  return counts;
}

async function printCosts(
  envoy: string,
  workloads: readonly Workload[],
): Promise<Map<string, Cost>> {
  const counts = await countAll(envoy, workloads);
  const costs = new Map<string, Cost>();
  const rows: string[][] = [];
  for (const workload of workloads) {
    const instructions = counts.get(workload) ?? Number.NaN;
    const { envoy: inEnvoy, service } = await timeRequests(envoy, workload);
    costs.set(workload.name, { instructions, microseconds: inEnvoy + service });
    const inService = workload.servicePid ? service.toFixed(1) : "";
    rows.push([workload.name, thousands(instructions), inEnvoy.toFixed(1), inService]);
  }
  printTable(["Workload", "Instructions", "µs in Envoy", "µs in the service"], rows);
  return costs;
}

async function printLatency(envoy: string, workloads: readonly Workload[]): Promise<void> {
  const rows: string[][] = [];
  for (const workload of workloads) {
    const { p50, p99, perSecond } = await measureLatency(envoy, workload);
    rows.push([workload.name, ...[p50, p99, perSecond].map(thousands)]);
  }
  printTable([`At ${thousands(FIXED_RATE)} a second`, "p50, µs", "p99, µs", "Most a second"], rows);
}

/** Only if every point was measured. */
function writeChart(costs: ReadonlyMap<string, Cost>): void {
  const seriesOf = (
    side: keyof typeof SIDES,
    color: string,
    rename = (name: string): string => name,
  ): Series => ({
    label: rename(SIDES[side]),
    color,
    points: CHART_COUNTS[side].map(
      (count) => [count, costs.get(rename(nameOf(side, count)))?.instructions ?? 0] as const,
    ),
  });
  const series = [
    ...(["cel", "plain", "ours"] as const).map((side) => seriesOf(side, COLORS[side])),
    seriesOf("ours", COLORS.native, nativeName),
  ];
  if (series.every(({ points }) => points.every(([, cost]) => cost > 0)))
    writeFileSync(CHART, drawChart(series));
}

/** None, where the native host cannot be built. */
async function nativeTwins(workloads: readonly Workload[]): Promise<Workload[]> {
  try {
    const library = await buildNative(say);
    return workloads.map((workload) => inNativeHost(workload, library));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    say(`${error.message}; its rows are left out`);
    return [];
  }
}

async function main(wanted: RegExp): Promise<void> {
  await requireTool("valgrind", "--version", "valgrind");
  await requireTool("h2load", "--version", "nghttp2-client");
  await requireTool("go", "version", "golang-go");
  const envoy = await findEnvoy(say);
  await run("node_modules/.bin/asc", [
    "bench/floor/index.ts",
    "--target",
    "filter",
    "--outFile",
    FLOOR_MODULE,
  ]);
  const peers: { close(): unknown }[] = [];
  const keep = <T extends { close(): unknown }>(peer: T): T => {
    peers.push(peer);
    return peer;
  };
  try {
    const idle = createServer({ keepAliveTimeout: 0 }, (_, response) => response.end());
    const http = keep(await listenOnLoopback(idle));
    const sidecar = keep(await startSidecar());
    const { issuer } = keep(await startProvider());
    const inWasm = [
      floor(FLOOR_MODULE),
      ...ruleWorkloads(),
      ...importWorkloads(),
      ...tableWorkloads(),
      ...credentialWorkloads(),
      ...checkWorkloads("http", http.url.origin, process.pid),
      ...checkWorkloads("grpc", sidecar.url, sidecar.pid),
      ...bodyWorkloads(sidecar),
      keep(await startSession(envoy, issuer, true)).workload,
      keep(await startSession(envoy, issuer, false)).workload,
      keep(await startPassword()).workload,
      keep(await startOpaqueToken(issuer)).workload,
    ];
    const ours = inWasm.filter(({ name }) => name.includes("celgate"));
    const workloads = [...inWasm, ...(await nativeTwins(ours))];
    const costs = await printCosts(
      envoy,
      workloads.filter(({ name }) => wanted.test(name)),
    );
    printTargets(costs);
    writeChart(costs);
    if (wanted.test("latency"))
      await printLatency(envoy, [
        NO_FILTER,
        ...(["ours", "cel", "plain"] as const).map((side) => standard(side, 100)),
        ...(await nativeTwins([standard("ours", 100)])),
        ...workloads.filter(({ name }) => name === SIDECAR || name.endsWith("realistic policy")),
      ]);
  } finally {
    for (const peer of peers.reverse()) await peer.close();
  }
  if (wanted.test("sizes")) await printSizes();
}

await main(new RegExp(process.argv[2] ?? "")).catch((error: Error) => {
  say(error.message);
  process.exitCode = 1;
});
