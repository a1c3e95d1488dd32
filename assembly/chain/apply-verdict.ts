import { Outcome } from "../format/outcome";
import { useContext } from "../host/plugin";
import { continueRequest, hasEnded } from "../host/stream";
import { refuse } from "../policy/refusal";
import { report } from "../policy/report";
import { ChainRun } from "./chain-run";
import { pause } from "./paused";
import { runChain } from "./steps";
import { Verdict } from "./verdict";

export enum Progress {
  Released,
  /** Paused, or answered. */
  Held,
}

/** Acts on a chain's verdict, or pauses the request if there is none yet. */
export function applyVerdict(run: ChainRun, verdict: Verdict | null): Progress {
  if (!verdict && pause(run)) return Progress.Held;
  const last = verdict ? verdict : Verdict.create(Outcome.Overloaded);
  if (last.allows) last.outcome = run.edits.commit();
  const rule = run.decision.rule;
  report(run.policy, run.request, last.outcome, rule, last.filter);
  if (last.allows) run.edits.response.keepFor(run.id);
  else refuse(last.outcome, rule, last.filter, last.reply, last.hint);
  return last.allows ? Progress.Released : Progress.Held;
}

/** Makes host calls act on a resumed request, from outside its own callbacks. Returns false if its client has left. */
export function enterContext(run: ChainRun): bool {
  return useContext(run.id) && !hasEnded();
}

/** Runs on a request that is resumed and attached. */
export function continueChain(run: ChainRun, answered: Verdict | null): void {
  if (applyVerdict(run, runChain(run, answered)) === Progress.Released) continueRequest();
}
