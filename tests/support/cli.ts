import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { onTestFinished } from "vitest";

export function start(args, { program = resolve("build/dist/celgate.js"), ...options } = {}) {
  const child = spawn(process.execPath, [program, ...args], options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  return { child, output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export const cli = (args, options) => start(args, options).done;

/** Starts a command for the length of the test, and waits for its first line. */
export async function listening(args, options) {
  const { child, output, done } = start([...args, "--port", "0"], options);
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return done;
  };
  onTestFinished(() => stop());
  await Promise.race([once(child.stdout, "data"), done]);
  if (!output.stdout) throw new Error(output.stderr);
  return { output, stop, pid: child.pid };
}

export async function running(args, options) {
  const started = await listening(["run", ...args], options);
  return {
    ...started,
    origin: /(?:^listening on |"listening":")([^\s"]+)/.exec(started.output.stdout)[1],
  };
}

export async function serving(args, options) {
  const started = await listening(["serve", ...args, "--json", "--admin-port", "0"], options);
  return { ...started, ...JSON.parse(started.output.stdout) };
}

export async function playing(args = [], options = {}) {
  const { output } = await listening(["playground", ...args], options);
  return { origin: /http\S+/.exec(output.stdout)[0] };
}
