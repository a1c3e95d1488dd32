import { Outcome } from "../format/outcome";
import { useContext } from "../host/plugin";
import { continueRequest, hasEnded } from "../host/stream";
import { exhausted } from "../memory/budget";
import { Vector } from "../memory/vector";
import { settleBodyMethods } from "../policy/body-method";
import { refuse } from "../policy/refusal";
import { report } from "../policy/report";
import { ChainRun } from "./chain-run";
import { Edits } from "./edits";
import { Filter } from "./filter";
import { opsOf } from "./filter-ops";
import { pause } from "./paused";
import { runChain } from "./steps";
import { Verdict } from "./verdict";
import { Wake } from "./wake";

export enum Progress {
  Released,
  /** Paused, or answered. */
  Held,
}

/** Hands an allowed request's edits to the host. Returns Allow, or why the request cannot go on. */
export function commit(edits: Edits, withholders: Vector<Filter> | null): Outcome {
  for (let i = 0; withholders && i < withholders.length; i++) {
    const withhold = opsOf(withholders.at(i)).withhold;
    if (withhold) withhold(withholders.at(i), edits);
  }
  if (edits.reroutes) return Outcome.StaleRoute;
  return !exhausted() && edits.write() ? Outcome.Allow : Outcome.HostFailure;
}

/** Acts on a chain's verdict, or pauses the request if there is none yet. */
export function applyVerdict(run: ChainRun, verdict: Verdict | null): Progress {
  if (!verdict && pause(run)) return Progress.Held;
  const last = verdict ? verdict : Verdict.create(Outcome.Overloaded);
  if (last.allows && !settleBodyMethods(run.id, run.request)) last.outcome = Outcome.MethodInBody;
  if (last.allows) last.outcome = commit(run.edits, run.withholders);
  const rule = run.decision.rule;
  report(run.policy, run.request.auth, last.outcome, rule, last.filter);
  if (last.allows) run.edits.response.keepFor(run.id);
  else refuse(last.outcome, rule, last.filter, last.reply, last.hint);
  return last.allows ? Progress.Released : Progress.Held;
}

/** Makes host calls act on a resumed request, from outside its own callbacks. Returns false if its client has left. */
export function enterContext(run: ChainRun): bool {
  return useContext(run.id) && !hasEnded();
}

/** Goes on with a request that has been resumed, and whose context has been entered. */
export function continueChain(run: ChainRun, wake: Wake): void {
  if (applyVerdict(run, runChain(run, wake)) === Progress.Released) continueRequest();
}
