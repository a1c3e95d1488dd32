// Wasm has no exceptions, and a trap would fail the whole worker. So work that overruns its
// budget winds down with harmless results, and whoever granted the budget asks `exhausted()`
// before trusting them.

/** Bytes that a scan or a copy may touch for one step. */
const BYTES_PER_STEP = 16;

/** Far below what spending can reach. */
const IN_DOUBT: i64 = i64.MIN_VALUE / 2;

/** Likewise, and far above that. */
const AMBIGUOUS: i64 = i64.MIN_VALUE / 4;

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

/** Ends the work as exhaustion does, because it has relied on something that is not known. */
export function abandonInDoubt(): void {
  steps = IN_DOUBT;
}

export function isInDoubt(): bool {
  return steps <= IN_DOUBT;
}

/** Ends the work as exhaustion does, because it has read a part of a body that servers read in different ways. */
export function abandonAsAmbiguous(): void {
  steps = AMBIGUOUS;
}

export function isAmbiguous(): bool {
  return steps <= AMBIGUOUS && !isInDoubt();
}
