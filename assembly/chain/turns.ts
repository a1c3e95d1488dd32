// Resumes the requests that no reply of their own resumes, a few in each callback.
import { Outcome } from "../format/outcome";
import { attach, proceed, settle } from "./apply-verdict";
import { endBodyWait } from "./body-wait";
import { Wait } from "./chain-run";
import { nextInTurn, resume } from "./paused";
import { Verdict } from "./verdict";

/**
 * Envoy carries out each of a callback's replies from inside the one before it. About 300 of them
 * overflow the stack and fail the VM.
 */
const TURNS_PER_CALLBACK = 32;

export function takeTurns(): void {
  for (let left = TURNS_PER_CALLBACK; left > 0; left--) {
    const stream = nextInTurn();
    if (!stream) return;
    resume(stream);
    if (!attach(stream)) continue;
    if (stream.wait === Wait.Eviction) settle(stream, Verdict.abort(Outcome.Overloaded));
    else proceed(stream, stream.wait === Wait.Body ? endBodyWait(stream) : null);
  }
}
