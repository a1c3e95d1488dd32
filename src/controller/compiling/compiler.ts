// Compiles in threads, so that a large or slow policy holds up neither the controller nor the quick ones.

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { packagePath } from "../../node/package.js";
import { type Compiled, failure, type HostSettings, type Job } from "./job.js";

/** With two threads, a job that turns out slow leaves one for the rest. */
const QUICK = { threads: 2, seconds: 2, mebibytes: 256 };
const SLOW = { threads: 1, seconds: 60, mebibytes: 1024 };
/** A job with more text than this is known not to be quick. */
const QUICK_CHARACTERS = 64 << 10;

function sizeOf({ resource, manifests, configMaps }: Job): number {
  return JSON.stringify([resource, manifests, ...configMaps.values()]).length;
}

/** Threads that take jobs in turn. Each starts when it is first needed. */
class Lane {
  private readonly threads = new Set<Worker>();
  private readonly idle: Worker[] = [];
  private readonly waiting: (() => void)[] = [];
  private busy = 0;
  private isClosed = false;

  constructor(
    private readonly settings: HostSettings,
    private readonly limits: typeof QUICK,
  ) {}

  /** Gives nothing if the job passes a limit. */
  async run(job: Job): Promise<Compiled | undefined> {
    if (this.busy++ >= this.limits.threads)
      await new Promise<void>((turn) => this.waiting.push(turn));
    try {
      return await this.runNow(job);
    } finally {
      this.busy--;
      this.waiting.shift()?.();
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const thread of this.threads)
      thread.emit("error", new Error("the controller is stopping"));
    await Promise.all([...this.threads].map((thread) => thread.terminate()));
  }

  private start(): Worker {
    const thread = new Worker(packagePath("build", "dist", "compiler-thread.js"), {
      workerData: this.settings,
      env: {},
      resourceLimits: { maxOldGenerationSizeMb: this.limits.mebibytes },
    });
    this.threads.add(thread);
    return thread.on("error", () => {}).on("exit", () => this.threads.delete(thread));
  }

  private async runNow(job: Job): Promise<Compiled | undefined> {
    if (this.isClosed) throw new Error("the controller is stopping");
    const ready = this.idle.pop();
    const thread = ready ?? this.start();
    try {
      if (!ready) await once(thread, "message");
      thread.postMessage(job);
      const signal = AbortSignal.timeout(this.limits.seconds * 1000);
      const [result] = await once(thread, "message", { signal });
      this.idle.push(thread);
      return result;
    } catch (error) {
      await thread.terminate();
      const { code } = error as NodeJS.ErrnoException;
      if (code === "ABORT_ERR" || code === "ERR_WORKER_OUT_OF_MEMORY") return undefined;
      throw error;
    }
  }
}

export class Compiler {
  private readonly quick: Lane;
  private readonly slow: Lane;

  constructor(settings: HostSettings) {
    this.quick = new Lane(settings, QUICK);
    this.slow = new Lane(settings, SLOW);
  }

  /** It calls `onSlow` if the job has to wait among the slow ones. */
  async compile(job: Job, onSlow: () => void): Promise<Compiled> {
    const result = sizeOf(job) <= QUICK_CHARACTERS ? await this.quick.run(job) : undefined;
    if (result) return result;
    onSlow();
    return (
      (await this.slow.run(job)) ??
      failure(
        `compiling takes more than ${SLOW.seconds} s or ${SLOW.mebibytes} MiB; split the policy`,
      )
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.quick.close(), this.slow.close()]);
  }
}
