import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, constants } from "node:http2";
import { onTestFinished } from "vitest";
import { claimPort, EnvoyProcess } from "../../src/local/envoy-process.js";
import { Reloader } from "../../src/local/envoy-reload.js";
import { fragmentOf } from "../../src/render/envoy-config.js";
import { LOOPBACK } from "../../src/render/envoy-parts.js";
import { hostOptions } from "../support/hosts.js";
import { policyOf } from "../support/policy.js";

const WORKERS = 2;
/** Enough for both workers to get some. */
const CONNECTIONS = 16;
const GUARD_BYTES = 3 * 2 ** 30;

/** A real Envoy with two workers, whose policy can change. It answers allowed requests itself. */
export async function startProxy(source, service) {
  const fragment = (one) => fragmentOf(policyOf(one), { ...hostOptions(), service });
  const port = await claimPort(0);
  const reloader = new Reloader(fragment(source), { address: LOOPBACK, port });
  const config = reloader.bootstrap;
  config.static_resources.listeners[0].connection_balance_config = { exact_balance: {} };
  const envoy = await EnvoyProcess.start({
    command: [process.env.ENVOY_BIN],
    config,
    port,
    workers: WORKERS,
  });
  const sessions = Array.from({ length: CONNECTIONS }, () => connect(`http://${LOOPBACK}:${port}`));
  await Promise.all(sessions.map((session) => once(session, "connect")));
  onTestFinished(async () => {
    for (const session of sessions) session.destroy();
    await envoy.stop();
    reloader.close();
  });
  let serial = 0;
  /** Gives the status; or 0, if the client leaves after `leaveAfter` milliseconds. */
  const send = (path, headers, leaveAfter) =>
    new Promise((resolve, reject) => {
      const stream = sessions[serial++ % CONNECTIONS].request({ ":path": path, ...headers });
      stream.on("response", (reply) => resolve(reply[":status"]));
      stream
        .on("error", reject)
        .on("close", () => resolve(0))
        .resume();
      if (leaveAfter !== undefined)
        setTimeout(() => stream.close(constants.NGHTTP2_CANCEL), leaveAfter);
    });
  return {
    port,
    send,
    reload: (next) => reloader.apply(fragment(next)),
    memory: () => memoryOf(envoy.pid),
  };
}

/** In KiB. V8 follows each Wasm memory with gigabytes that are mapped but unusable, which gives it away. */
function memoryOf(pid) {
  const regions = readFileSync(`/proc/${pid}/maps`, "utf8")
    .trim()
    .split("\n")
    .map((line) => {
      const [start, end, access] = line.split(/-(?=[0-9a-f])| /);
      return { size: Number.parseInt(end, 16) - Number.parseInt(start, 16), access };
    });
  const wasm = regions.filter(
    ({ access }, i) =>
      access === "rw-p" && regions[i + 1]?.access === "---p" && regions[i + 1].size > GUARD_BYTES,
  );
  return {
    wasm: wasm.reduce((sum, { size }) => sum + size, 0) / 1024,
    resident: Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]),
  };
}

/** Keeps this many clients busy for as long as `more` holds. */
export function underLoad(clients, more, act) {
  return Promise.all(
    Array.from({ length: clients }, async () => {
      while (more()) await act();
    }),
  );
}
