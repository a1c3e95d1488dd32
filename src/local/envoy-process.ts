import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { causeOf } from "../node/files.js";
import { LOOPBACK } from "../render/envoy-parts.js";
import { UserError } from "../source/diagnostic.js";

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 5_000;
const POLL_MS = 20;
const ACCESS_LOG_FLUSH_MS = 100;
const KEPT_LOG_LINES = 200;
/** Envoy says this of any bootstrap without an overload manager. */
const NOISE =
  /no configured limit to the number of allowed active downstream connections|caught (ENVOY_)?SIG/;

export interface EnvoyOptions {
  /** The program and its first arguments, which may be a profiler's. */
  readonly command: readonly string[];
  readonly config: object;
  /** Envoy is ready when this port accepts connections. */
  readonly port: number;
  readonly workers?: number;
  readonly onLog?: (line: string) => void;
  readonly signal?: AbortSignal;
}

/** Checks that a port is free, or picks one for 0. */
export async function claimPort(port: number, flag = "--port"): Promise<number> {
  const server = createServer().listen(port, LOOPBACK);
  try {
    await once(server, "listening");
  } catch (error) {
    throw new UserError(
      `cannot listen on port ${port}: ${causeOf(error)}; choose another with ${flag}`,
    );
  }
  const { port: claimed } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return claimed;
}

async function accepts(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  const connected = await once(socket, "connect").then(
    () => true,
    () => false,
  );
  socket.destroy();
  return connected;
}

export class EnvoyProcess {
  /** The latest lines that Envoy wrote. */
  readonly log: string[] = [];
  readonly exited: Promise<void>;
  private readonly child: ChildProcess;
  private running = true;

  private constructor({ command, config, workers = 1, onLog }: EnvoyOptions) {
    const folder = mkdtempSync(join(tmpdir(), "celgate-"));
    const file = join(folder, "envoy.json");
    writeFileSync(file, JSON.stringify(config));
    const [program = "", ...args] = command;
    const flags = [
      "--concurrency",
      String(workers),
      "--disable-hot-restart",
      "--file-flush-interval-msec",
      String(ACCESS_LOG_FLUSH_MS),
      "--log-level",
      "warn",
      "--log-format",
      "envoy: %l: %v",
    ];
    const child = spawn(program, [...args, "-c", file, ...flags], {
      stdio: ["ignore", "ignore", "pipe"],
    });
    createInterface(child.stderr).on("line", (line) => {
      if (NOISE.test(line)) return;
      if (this.log.push(line) > KEPT_LOG_LINES) this.log.shift();
      onLog?.(line);
    });
    const abandon = (): void => {
      child.kill("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    };
    process.once("exit", abandon);
    this.child = child;
    this.exited = once(child, "close")
      .catch((error: unknown) => this.log.push(causeOf(error)))
      .then(() => {
        this.running = false;
        process.off("exit", abandon);
        abandon();
      });
  }

  static async start(options: EnvoyOptions): Promise<EnvoyProcess> {
    const envoy = new EnvoyProcess(options);
    for (
      const deadline = Date.now() + START_TIMEOUT_MS;
      envoy.running && Date.now() < deadline && !options.signal?.aborted;
    ) {
      if ((await accepts(options.port)) && envoy.running) return envoy;
      await sleep(POLL_MS);
    }
    await envoy.stop();
    options.signal?.throwIfAborted();
    const cause = envoy.log.find((line) => /: (error|critical): /.test(line)) ?? envoy.log.at(-1);
    throw new UserError(`Envoy did not start: ${cause ?? "it gave no reason"}`);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get failed(): boolean {
    return !this.running && this.child.exitCode !== 0;
  }

  async stop(): Promise<void> {
    this.child.kill("SIGTERM");
    const timer = setTimeout(() => this.child.kill("SIGKILL"), STOP_TIMEOUT_MS);
    await this.exited;
    clearTimeout(timer);
  }
}
