// Builds and runs the Go service in sidecar/.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync } from "node:fs";
import { resolve } from "node:path";
import { run } from "./envoy.js";
import { inScratchFolder } from "./scratch.js";

const MODULES = ["github.com/envoyproxy/go-control-plane/envoy@v1.40.0"];
const PROGRAM = resolve("build/sidecar");

function build(): Promise<void> {
  return inScratchFolder(async (cwd) => {
    copyFileSync("bench/sidecar/main.go", `${cwd}/main.go`);
    await run("go", ["mod", "init", "sidecar"], { cwd });
    await run("go", ["get", ...MODULES], { cwd });
    await run("go", ["build", "-mod=mod", "-o", PROGRAM], { cwd });
  });
}

export async function startSidecar(): Promise<{ url: string; pid: number; close: () => void }> {
  if (!existsSync(PROGRAM)) await build();
  const child = spawn(PROGRAM, { stdio: ["ignore", "pipe", "inherit"] });
  const [line] = await once(child.stdout, "data");
  return { url: String(line).trim(), pid: Number(child.pid), close: () => child.kill() };
}
