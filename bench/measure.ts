// Instructions, CPU time and latency of a workload.
import { readdirSync, readFileSync } from "node:fs";
import { run, send, withEnvoy } from "./envoy.js";
import { inScratchFolder } from "./scratch.js";
import type { Workload } from "./workloads.js";

const COUNTED_REQUESTS = { usual: 640, heavy: 128 };
const COUNTED_ROUNDS = 2;
const TIMED_REQUESTS = { usual: 10_000, heavy: 1000 };
const TIMED_ROUNDS = 7;
const CONNECTIONS = 10;
export const FIXED_RATE = 1000;
const FIXED_RATE_SECONDS = 5;

function weightOf({ heavy }: Workload): "heavy" | "usual" {
  return heavy ? "heavy" : "usual";
}

/** What the filters add to a request, in instructions of the whole Envoy process. */
export function countInstructions(envoy: string, workload: Workload): Promise<number> {
  const requests = COUNTED_REQUESTS[weightOf(workload)];
  return inScratchFolder((folder) => {
    const callgrind = [
      "valgrind",
      "-q",
      "--tool=callgrind",
      "--smc-check=all-non-file",
      "--instr-atstart=no",
      `--callgrind-out-file=${folder}/out`,
    ];
    return withEnvoy([...callgrind, envoy], workload, async ({ pid, port, barePort }) => {
      let dumps = 0;
      const count = async (to: number): Promise<number> => {
        await send(workload, to, requests);
        await run("callgrind_control", ["-d", String(pid)]);
        const dump = readFileSync(`${folder}/out.${++dumps}`, "utf8");
        return Number(/^(?:summary|totals): (\d+)/m.exec(dump)?.[1]) / requests;
      };
      const least = async (to: number): Promise<number> => {
        const counts: number[] = [];
        for (let round = 0; round < COUNTED_ROUNDS; round++) counts.push(await count(to));
        return Math.min(...counts);
      };
      await send(workload, port, 1);
      await run("callgrind_control", ["-i", "on", String(pid)]);
      await count(port);
      return Math.round((await least(port)) - (await least(barePort)));
    });
  });
}

function cpuMicroseconds(pid: number | undefined): number {
  if (!pid) return 0;
  const nanoseconds = readdirSync(`/proc/${pid}/task`).map((thread) =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"), 10),
  );
  return nanoseconds.reduce((sum, one) => sum + one) / 1000;
}

export interface Timing {
  /** Microseconds of CPU that the filters add to a request, in Envoy. */
  readonly envoy: number;
  readonly service: number;
}

function quantile(samples: readonly number[], share: number): number {
  return samples.toSorted((a, b) => a - b)[Math.floor(samples.length * share)] ?? Number.NaN;
}

/** Rounds with and without the filters take turns, so that a busy machine slows both. */
export function timeRequests(envoy: string, workload: Workload): Promise<Timing> {
  const requests = TIMED_REQUESTS[weightOf(workload)];
  return withEnvoy([envoy], workload, async ({ pid, port, barePort }) => {
    const time = async (to: number): Promise<Timing> => {
      const before = { envoy: cpuMicroseconds(pid), service: cpuMicroseconds(workload.servicePid) };
      await send(workload, to, requests);
      return {
        envoy: (cpuMicroseconds(pid) - before.envoy) / requests,
        service: (cpuMicroseconds(workload.servicePid) - before.service) / requests,
      };
    };
    await time(port);
    const rounds: Timing[] = [];
    for (let round = 0; round < TIMED_ROUNDS; round++) {
      const [bare, filtered] = [await time(barePort), await time(port)];
      rounds.push({
        envoy: filtered.envoy - bare.envoy,
        service: filtered.service - bare.service,
      });
    }
    const median = (field: keyof Timing): number =>
      quantile(
        rounds.map((round) => round[field]),
        0.5,
      );
    return { envoy: median("envoy"), service: median("service") };
  });
}

export interface Latency {
  /** Microseconds, at the fixed rate. */
  readonly p50: number;
  readonly p99: number;
  /** At full speed. */
  readonly perSecond: number;
}

export function measureLatency(envoy: string, workload: Workload): Promise<Latency> {
  return inScratchFolder((folder) =>
    withEnvoy([envoy], workload, async ({ port }) => {
      const burst = TIMED_REQUESTS[weightOf(workload)] * CONNECTIONS;
      await send(workload, port, burst / CONNECTIONS);
      const start = performance.now();
      await send(workload, port, burst);
      const perSecond = (1000 * burst) / (performance.now() - start);
      await send(workload, port, FIXED_RATE * FIXED_RATE_SECONDS, [
        `-c${CONNECTIONS}`,
        `--rps=${FIXED_RATE / CONNECTIONS}`,
        `--log-file=${folder}/log`,
      ]);
      const lines = readFileSync(`${folder}/log`, "utf8").trim().split("\n");
      const durations = lines.map((line) => Number(line.split("\t")[2]));
      return { p50: quantile(durations, 0.5), p99: quantile(durations, 0.99), perSecond };
    }),
  );
}
