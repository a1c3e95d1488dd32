// Resumes the requests that no reply of their own resumes, a few in each callback.

import { Outcome } from "../format/outcome";
import { applyVerdict, continueChain, enterContext } from "./apply-verdict";
import { Wait } from "./chain-run";
import { nextInTurn, resume } from "./paused";
import { Verdict } from "./verdict";
import { Wake, WakeKind } from "./wake";

/**
 * Envoy carries out each of a callback's replies from inside the one before it. About 300 of them
 * overflow the stack and fail the VM.
 */
const TURNS_PER_CALLBACK = 32;

export function takeTurns(): void {
  for (let left = TURNS_PER_CALLBACK; left > 0; left--) {
    const run = nextInTurn();
    if (!run) return;
    resume(run);
    if (!enterContext(run)) continue;
    if (run.wait === Wait.Eviction) applyVerdict(run, Verdict.abort(Outcome.Overloaded));
    else continueChain(run, Wake.create(WakeKind.Signal));
  }
}
