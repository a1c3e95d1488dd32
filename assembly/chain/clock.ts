// The time for timeouts. It moves only on a tick, so reading it costs no host call.
import { nowInMilliseconds } from "../host/plugin";

/** A longer step is a jump of the wall clock, or a worker that was too busy to read its clients. */
const LONGEST_STEP: i64 = 1000;

let elapsed: i64 = 0;
let lastWallTime: i64 = 0;

/** Milliseconds since some moment. It never goes back. */
export function tickTime(): i64 {
  return elapsed;
}

export function advanceTickTime(): void {
  const now = nowInMilliseconds();
  elapsed += min(max(now - lastWallTime, 0), lastWallTime ? LONGEST_STEP : 0);
  lastWallTime = now;
}
