// Hashes passwords in threads, so that guessing holds up nothing else that the service does.

import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { packagePath } from "../../node/package.js";
import { FairQueue } from "./fair-queue.js";
import type { Attempt } from "./thread.js";

/** One processor is left for the rest. */
const THREADS = Math.min(Math.max(availableParallelism() - 1, 1), 4);
const MAX_WAITING = 128;
const MAX_WAIT_MS = 5000;

/** Gets a thread, or nothing if it is turned away. */
type Waiter = (thread?: Worker) => void;

export class Hashing {
  private readonly threads = new Set<Worker>();
  private readonly idle: Worker[] = [];
  private readonly waiting = new FairQueue<{ readonly wake: Waiter; readonly deadline: number }>();

  /** Undefined if too many attempts are waiting. Clients take turns by `source`, and then by `user`. */
  async verify(attempt: Attempt, source: string, user: string): Promise<boolean | undefined> {
    const thread = await new Promise<Worker | undefined>((wake) => {
      this.waiting.add(source, user, { wake, deadline: Date.now() + MAX_WAIT_MS });
      if (this.waiting.size > MAX_WAITING) this.waiting.takeGreediest()?.wake();
      this.advance();
    });
    if (!thread) return undefined;
    try {
      thread.postMessage(attempt);
      const [isRight] = await once(thread, "message");
      this.idle.push(thread);
      return isRight;
    } catch (error) {
      this.threads.delete(thread);
      throw error;
    } finally {
      this.advance();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.threads].map((thread) => thread.terminate()));
  }

  private advance(): void {
    while (this.waiting.size > 0 && (this.idle.length > 0 || this.threads.size < THREADS)) {
      const next = this.waiting.takeNext();
      next?.wake(Date.now() > next.deadline ? undefined : (this.idle.pop() ?? this.start()));
    }
  }

  private start(): Worker {
    const path = packagePath("build", "dist", "password-thread.js");
    const thread = new Worker(path, { env: {}, execArgv: [] });
    this.threads.add(thread);
    return thread;
  }
}
