// Compiles in two threads, so that a large or slow policy holds up neither the controller nor the quick ones.

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { type Compiled, failure, type HostSettings, type Job } from "./job.js";

const QUICK = { seconds: 2, mebibytes: 256 };
const SLOW = { seconds: 60, mebibytes: 1024 };
/** A job with more text than this is known not to be quick. */
const QUICK_CHARACTERS = 64 << 10;

function sizeOf({ resource, manifests, configMaps }: Job): number {
  return JSON.stringify([resource, manifests, ...configMaps.values()]).length;
}

/** One thread, which takes jobs in turn. */
class Lane {
  private thread?: Worker;
  private last: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly settings: HostSettings,
    private readonly limits: typeof QUICK,
  ) {}

  /** Gives nothing if the job passes a limit. */
  run(job: Job): Promise<Compiled | undefined> {
    const result = this.last.then(() => this.runNow(job));
    this.last = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.thread?.emit("error", new Error("closed"));
    await this.thread?.terminate();
  }

  private async start(): Promise<Worker> {
    this.thread = new Worker(new URL("thread.js", import.meta.url), {
      workerData: this.settings,
      env: {},
      resourceLimits: { maxOldGenerationSizeMb: this.limits.mebibytes },
    }).on("error", () => {});
    await once(this.thread, "message");
    return this.thread;
  }

  private async runNow(job: Job): Promise<Compiled | undefined> {
    try {
      if (this.isClosed) throw new Error("the controller is stopping");
      const thread = this.thread ?? (await this.start());
      thread.postMessage(job);
      const [result] = await once(thread, "message", {
        signal: AbortSignal.timeout(this.limits.seconds * 1000),
      });
      return result;
    } catch (error) {
      await this.thread?.terminate();
      this.thread = undefined;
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
