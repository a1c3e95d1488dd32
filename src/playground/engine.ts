// The page's side of the worker. It runs one job at a time, and of those that wait only the newest.
import { failure, type Job, READY, type Reply } from "./messages.js";

/** A link can hold a policy that takes minutes to compile. */
const TIME_LIMIT_SECONDS = 15;

export class Engine {
  private worker = this.start();
  private isBusy = true;
  private waiting?: Job;
  private watchdog?: number;

  /** `onReply` gets no reply that a newer job has outdated. */
  constructor(private readonly onReply: (reply: Reply) => void) {}

  run(job: Job): void {
    this.waiting = job;
    if (!this.isBusy) this.takeNext();
  }

  private start(): Worker {
    const worker = new Worker("worker.js", { type: "module" });
    worker.addEventListener("message", ({ data }: MessageEvent<Reply | typeof READY>) => {
      if (data !== READY && !this.waiting) this.onReply(data);
      this.takeNext();
    });
    worker.addEventListener("error", () =>
      this.onReply(failure("The compiler did not load", "Load the page again.")),
    );
    return worker;
  }

  private takeNext(): void {
    clearTimeout(this.watchdog);
    this.isBusy = this.waiting !== undefined;
    if (!this.isBusy) return;
    this.worker.postMessage(this.waiting);
    this.waiting = undefined;
    this.watchdog = window.setTimeout(() => this.giveUp(), TIME_LIMIT_SECONDS * 1000);
  }

  private giveUp(): void {
    this.worker.terminate();
    this.worker = this.start();
    this.onReply(
      failure(
        "No decision",
        `The compiler was stopped after ${TIME_LIMIT_SECONDS} s. For a policy this large, use \`celgate explain\`.`,
      ),
    );
  }
}
