// Wasm has no exceptions, and a trap would fail the whole worker. So work that overruns its
// budget winds down with harmless results, and whoever granted the budget asks `exhausted()`
// before trusting them.

/** Bytes that a scan or a copy may touch for one step. */
const BYTES_PER_STEP = 16;

let steps: i64 = 0;

export function grantSteps(count: i64): void {
  steps = count;
}

export function stepsLeft(): i64 {
  return steps;
}

/** Takes steps from the request's budget. Returns false once the budget is gone. */
export function spend(count: i64): bool {
  steps -= count;
  return steps >= 0;
}

export function spendOnBytes(count: i32): bool {
  return spend(u32(count) / BYTES_PER_STEP);
}

export function exhaust(): void {
  steps = -1;
}

export function exhausted(): bool {
  return steps < 0;
}
