// Work by key. A key waits at most once and never runs twice at a time, so the queue is no longer than the resources are many.

const RETRY_MS = { first: 100, longest: 30_000 };

export interface Work {
  /** How many keys may run at once. */
  readonly width: number;
  readonly mayRun: () => boolean;
  /** It calls `stepAside` before a long wait, which frees its place for another key. */
  readonly run: (key: string, stepAside: () => void) => Promise<void>;
  readonly onError: (key: string, error: Error) => void;
}

export class Queue {
  private readonly waiting = new Set<string>();
  private readonly running = new Map<string, Promise<void>>();
  private readonly places = new Set<string>();
  private readonly retries = new Map<string, { delay: number; timer: NodeJS.Timeout }>();

  constructor(private readonly work: Work) {}

  get length(): number {
    return this.waiting.size + this.running.size;
  }

  add(key: string): void {
    this.waiting.add(key);
    // The rest of a list, or of a burst of events, should be in the informer by then.
    queueMicrotask(() => this.advance());
  }

  /** Starts what may start. Call it when `mayRun` may have become true. */
  advance(): void {
    for (const key of this.waiting) {
      if (this.places.size >= this.work.width || !this.work.mayRun()) return;
      if (this.running.has(key)) continue;
      this.waiting.delete(key);
      this.places.add(key);
      this.running.set(key, this.runOne(key));
    }
  }

  async settled(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private async runOne(key: string): Promise<void> {
    const stepAside = (): void => {
      this.places.delete(key);
      this.advance();
    };
    const retry = this.retries.get(key);
    clearTimeout(retry?.timer);
    try {
      await Promise.resolve().then(() => this.work.run(key, stepAside));
      this.retries.delete(key);
    } catch (error) {
      this.work.onError(key, error as Error);
      const delay = retry ? Math.min(retry.delay * 2, RETRY_MS.longest) : RETRY_MS.first;
      this.retries.set(key, { delay, timer: setTimeout(() => this.add(key), delay).unref() });
    }
    this.running.delete(key);
    stepAside();
  }
}
