import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expandInputs } from "./files.js";

const POLL_MS = 150;

/** Polling sees every way of saving a file, a swapped link included. */
function stateOf(path: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return String([ino, size, mtimeMs]);
  } catch (error) {
    return String(error);
  }
}

/** The files that a policy was read from. Adding a path notes its state, so add it before the file is read. */
export class Watched extends Set<string> {
  private readonly states = new Map<string, string>();
  private listing: string;

  constructor(private readonly inputs: readonly string[]) {
    super();
    this.listing = this.list();
  }

  override add(path: string): this {
    if (!this.has(path)) this.states.set(path, stateOf(path));
    return super.add(path);
  }

  private list(): string {
    try {
      return String(expandInputs(this.inputs));
    } catch (error) {
      return String(error);
    }
  }

  /** Yields once the files differ from when they were read, and have stopped changing. It throws when aborted. */
  async *changes(signal: AbortSignal): AsyncGenerator<void> {
    for (let last = ""; ; ) {
      await sleep(POLL_MS, undefined, { signal });
      const [listing, ...states] = [this.list(), ...[...this].map(stateOf)];
      const now = String([listing, ...states]);
      if (now === last && now !== String([this.listing, ...this.states.values()])) {
        this.listing = listing;
        for (const [i, path] of [...this].entries()) this.states.set(path, states[i] ?? "");
        yield;
      }
      last = now;
    }
  }
}
