import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { claimPort } from "../../src/local/envoy-process.js";

/** A real Redis, whose data outlasts `halt` and `start`. `settings` may be a function of its port. */
export async function startRedis(settings = [], flags = []) {
  const port = await claimPort(0);
  const folder = mkdtempSync(join(tmpdir(), "celgate-redis-"));
  const file = join(folder, "redis.conf");
  const own = typeof settings === "function" ? settings(port) : settings;
  writeFileSync(
    file,
    [
      "bind 127.0.0.1",
      `port ${port}`,
      `dir ${folder}`,
      "appendonly yes",
      "appendfsync always",
      ...own,
      "",
    ].join("\n"),
  );
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      const child = spawn("redis-server", [file, ...flags]);
      const closed = once(child, "close");
      let log = "";
      await new Promise((resolve, reject) => {
        child.stdout.on("data", (chunk) => {
          log += chunk;
          if (/Ready to accept|\+monitor/.test(log)) resolve();
        });
        closed.then(() => reject(new Error(log)));
      });
      redis.signal = (name) => child.kill(name);
      redis.halt = () => child.kill("SIGKILL") && closed;
    },
    async stop() {
      await redis.halt();
      rmSync(folder, { recursive: true, force: true });
    },
    cli: async (...args) =>
      (await promisify(execFile)("redis-cli", ["-p", port, ...args])).stdout.trim(),
  };
  await redis.start();
  return redis;
}
