import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { socketAddress, typed } from "../src/deploy/envoy-parts.js";
import { claimPort, EnvoyProcess, LOOPBACK } from "../src/deploy/envoy-process.js";
import { STANDARD_HEADERS, type Workload } from "./workloads.js";

const WARM_UP_REQUESTS = 320;
const COUNTED_REQUESTS = 640;
const MICROSECONDS_PER_CLOCK_TICK = 10_000;
const MEMORY_ROUNDS = 4;
export const REQUESTS_PER_ROUND = 100_000;

export const run = promisify(execFile);

function configFor(workload: Workload, port: number): object {
  const typed_config = typed(
    "envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager",
    {
      stat_prefix: "in",
      route_config: {
        virtual_hosts: [
          {
            name: "all",
            domains: ["*"],
            routes: [{ match: { prefix: "/" }, direct_response: { status: 200 } }],
          },
        ],
      },
      http_filters: [
        ...workload.filters(),
        {
          name: "router",
          typed_config: typed("envoy.extensions.filters.http.router.v3.Router", {}),
        },
      ],
    },
  );
  const listener = {
    address: socketAddress(LOOPBACK, port),
    filter_chains: [{ filters: [{ name: "http", typed_config }] }],
  };
  return { static_resources: { listeners: [listener], clusters: workload.clusters?.() } };
}

/** HTTP/2 with many streams keeps system calls out of the figures. */
async function send(
  { path, nextPath, headers = STANDARD_HEADERS }: Workload,
  port: number,
  requests: number,
): Promise<void> {
  const urls = (nextPath ? Array.from({ length: requests }, nextPath) : [path]).map(
    (one) => `http://${LOOPBACK}:${port}${one}`,
  );
  const running = run("h2load", [
    "-t1",
    "-c1",
    "-m32",
    `-n${requests}`,
    ...headers.flatMap((header) => ["-H", header]),
    "-i",
    "-",
  ]);
  running.child.stdin?.end(urls.join("\n"));
  const { stdout } = await running;
  if (!stdout.includes(` ${requests} 2xx`)) throw new Error(`requests were refused:\n${stdout}`);
}

export async function withEnvoy<T>(
  command: string[],
  workload: Workload,
  use: (pid: string, port: number) => Promise<T>,
): Promise<T> {
  const port = await claimPort(0);
  const envoy = await EnvoyProcess.start({ command, config: configFor(workload, port), port });
  try {
    return await use(String(envoy.pid), port);
  } finally {
    await envoy.stop();
  }
}

/** Instructions per request in the whole Envoy process. */
export async function countInstructions(envoy: string, workload: Workload): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "celgate-bench-"));
  const callgrind = [
    "valgrind",
    "-q",
    "--tool=callgrind",
    "--smc-check=all-non-file",
    "--instr-atstart=no",
    `--callgrind-out-file=${folder}/out`,
  ];
  try {
    return await withEnvoy([...callgrind, envoy], workload, async (pid, port) => {
      await send(workload, port, 1);
      await run("callgrind_control", ["-i", "on", pid]);
      await send(workload, port, WARM_UP_REQUESTS);
      await run("callgrind_control", ["-z", pid]);
      await send(workload, port, COUNTED_REQUESTS);
      await run("callgrind_control", ["-d", pid]);
      return Math.round(
        Number(/^(?:summary|totals): (\d+)/m.exec(readFileSync(`${folder}/out.1`, "utf8"))?.[1]) /
          COUNTED_REQUESTS,
      );
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Envoy's resident KiB after each round of requests. */
export function residentMemory(envoy: string, workload: Workload): Promise<number[]> {
  return withEnvoy([envoy], workload, async (pid, port) => {
    const samples: number[] = [];
    for (let round = 1; round <= MEMORY_ROUNDS; round++) {
      await send(workload, port, REQUESTS_PER_ROUND);
      samples.push(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]));
    }
    return samples;
  });
}

export interface Timing {
  /** Microseconds of CPU for each request. */
  readonly envoy: number;
  /** The same for this process, which holds the services. */
  readonly service: number;
  readonly perSecond: number;
}

function cpuOf(pid: string): number {
  const fields = /\) (?:\S+ ){11}(\d+) (\d+)/.exec(readFileSync(`/proc/${pid}/stat`, "utf8"));
  const [, user, system] = fields ?? [];
  return (Number(user) + Number(system)) * MICROSECONDS_PER_CLOCK_TICK;
}

export function timeRequests(envoy: string, workload: Workload, requests: number): Promise<Timing> {
  return withEnvoy([envoy], workload, async (pid, port) => {
    await send(workload, port, requests >> 2);
    const before = { envoy: cpuOf(pid), service: cpuOf("self"), at: performance.now() };
    await send(workload, port, requests);
    return {
      envoy: (cpuOf(pid) - before.envoy) / requests,
      service: (cpuOf("self") - before.service) / requests,
      perSecond: (1000 * requests) / (performance.now() - before.at),
    };
  });
}
