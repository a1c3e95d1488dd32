import { TraceEvent } from "../format/trace";
import { celgate_trace } from "./env";

/** The filter's own build has no assertions, and so no trace of this. */
export function emit(event: TraceEvent, a: u32, b: u32, c: u32): void {
  if (!ASC_NO_ASSERT) celgate_trace(event, a, b, c);
}
