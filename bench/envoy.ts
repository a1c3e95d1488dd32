// An Envoy that serves a workload on one port, and the same requests without its filters on another.

import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { claimPort, EnvoyProcess } from "../src/local/envoy-process.js";
import { LOOPBACK, socketAddress, typed } from "../src/render/envoy-parts.js";
import { inScratchFolder } from "./scratch.js";
import { STANDARD_HEADERS, type Workload } from "./workloads.js";

export const run = promisify(execFile);

export interface Bench {
  readonly pid: number;
  readonly port: number;
  readonly barePort: number;
}

function listener(port: number, filters: readonly object[]): object {
  const routes = [{ match: { prefix: "/" }, direct_response: { status: 200 } }];
  const router = {
    name: "router",
    typed_config: typed("envoy.extensions.filters.http.router.v3.Router", {}),
  };
  const typed_config = typed(
    "envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager",
    {
      stat_prefix: "in",
      route_config: { virtual_hosts: [{ name: "all", domains: ["*"], routes }] },
      http_filters: [...filters, router],
    },
  );
  return {
    address: socketAddress(LOOPBACK, port),
    filter_chains: [{ filters: [{ name: "http", typed_config }] }],
  };
}

export async function withEnvoy<T>(
  command: string[],
  { setup = [], filters, clusters }: Workload,
  use: (bench: Bench) => Promise<T>,
): Promise<T> {
  const [port, barePort] = await Promise.all([claimPort(0), claimPort(0)]);
  const listeners = [listener(barePort, setup), listener(port, [...setup, ...filters()])];
  const config = { static_resources: { listeners, clusters: clusters?.() } };
  const envoy = await EnvoyProcess.start({ command, config, port });
  try {
    return await use({ pid: Number(envoy.pid), port, barePort });
  } finally {
    await envoy.stop();
  }
}

/** Unless told otherwise, HTTP/2 with many streams, which keeps system calls out of the figures. */
export async function send(
  { path, nextPath, body, headers = STANDARD_HEADERS }: Workload,
  port: number,
  requests: number,
  options: readonly string[] = ["-c1", "-m32"],
): Promise<void> {
  const urls = (nextPath ? Array.from({ length: requests }, nextPath) : [path]).map(
    (one) => `http://${LOOPBACK}:${port}${one}`,
  );
  const fields = headers.flatMap((header) => ["-H", header]);
  const { stdout } = await inScratchFolder((folder) => {
    const data = body === undefined ? [] : ["-d", `${folder}/body`];
    if (body !== undefined) writeFileSync(`${folder}/body`, body);
    const running = run("h2load", [
      "-t1",
      ...options,
      `-n${requests}`,
      ...fields,
      ...data,
      "-i",
      "-",
    ]);
    running.child.stdin?.end(urls.join("\n"));
    return running;
  });
  if (!stdout.includes(` ${requests} 2xx`)) throw new Error(`requests were refused:\n${stdout}`);
}
