import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { onTestFinished } from "vitest";

function start(args, options) {
  const child = spawn(process.execPath, [resolve("build/src/cli/main.js"), ...args], options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  return { child, output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export const cli = (args, options) => start(args, options).done;

/** Starts `celgate run` on a free port, for the length of the test. */
export async function running(args, options) {
  const { child, output, done } = start(["run", ...args, "--port", "0"], options);
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return done;
  };
  onTestFinished(() => stop());
  await Promise.race([once(child.stdout, "data"), done]);
  const origin = /^listening on (\S+)\n$/.exec(output.stdout)?.[1];
  if (!origin) throw new Error(output.stderr);
  return { origin, stop, pid: child.pid };
}
