import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";
import { claimPort } from "../../src/local/envoy-process.js";

/** A real registry for the length of the test. Gives its host. */
export async function startRegistry(files, auth) {
  const host = `127.0.0.1:${await claimPort(0)}`;
  const config = { version: "0.1", storage: { inmemory: {} }, http: { addr: host }, auth };
  const child = spawn(
    "docker-registry",
    ["serve", files.write("registry.yml", JSON.stringify(config))],
    { stdio: "ignore" },
  );
  const closed = once(child, "close");
  onTestFinished(() => child.kill() && closed);
  await vi.waitFor(() => fetch(`http://${host}/`), { timeout: 20_000 });
  return host;
}
