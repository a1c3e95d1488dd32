import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expandInputs } from "./files.js";

const POLL_MS = 150;

/** Polling sees every way of saving a file, a swapped link included. */
export function stateOf(inputs: readonly string[]): string {
  try {
    return String(
      expandInputs(inputs).map((path) => {
        const { ino, size, mtimeMs } = statSync(path);
        return [path, ino, size, mtimeMs];
      }),
    );
  } catch (error) {
    return String(error);
  }
}

/** Yields once the inputs differ from `state` and have stopped changing. It throws when aborted. */
export async function* changes(
  inputs: readonly string[],
  state: string,
  signal: AbortSignal,
): AsyncGenerator<void> {
  for (let reported = state, last = state; ; ) {
    await sleep(POLL_MS, undefined, { signal });
    const now = stateOf(inputs);
    if (now === last && now !== reported) {
      reported = now;
      yield;
    }
    last = now;
  }
}
