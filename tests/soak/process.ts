import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { claimPort } from "../../src/local/envoy-process.js";

const LOG_CHARACTERS = 4000;

/** A Node program on a port of its own, to `halt`, `signal` and `start` like the tests' Redis. */
export async function startProcess(argumentsFor, environment = {}) {
  const port = await claimPort(0);
  const peer = {
    url: `http://127.0.0.1:${port}`,
    log: "",
    async start() {
      const child = spawn(process.execPath, argumentsFor(String(port)), {
        env: { ...process.env, ...environment },
        stdio: ["ignore", "pipe", "pipe"],
      });
      const closed = once(child, "close");
      const note = (text) => {
        peer.log = (peer.log + text).slice(-LOG_CHARACTERS);
      };
      child.stderr.on("data", note);
      closed.then(([code, signal]) => note(`ended with ${code ?? signal}\n`));
      peer.signal = (name) => child.kill(name);
      peer.halt = () => child.kill("SIGKILL") && closed;
      await new Promise((resolve, reject) => {
        child.stdout.on("data", (chunk) => String(chunk).includes("listening") && resolve());
        closed.then(() => reject(new Error(`${argumentsFor("")[0]} did not start:\n${peer.log}`)));
      });
    },
  };
  onTestFinished(() => peer.halt());
  await peer.start();
  return peer;
}

export const startPeer = (jwks = {}) =>
  startProcess((port) => ["tests/soak/peer.js", port, JSON.stringify(jwks)]);
