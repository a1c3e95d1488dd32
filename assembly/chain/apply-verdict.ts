import { Outcome } from "../format/outcome";
import { useContext } from "../host/plugin";
import { continueRequest, hasEnded } from "../host/stream";
import { refuse } from "../policy/refusal";
import { report } from "../policy/report";
import { Stream } from "./chain-run";
import { pause } from "./paused";
import { runChain } from "./steps";
import { Verdict } from "./verdict";

export enum Progress {
  Released,
  /** Paused, or answered. */
  Held,
}

/** Acts on a chain's verdict, or pauses the request if there is none yet. */
export function settle(stream: Stream, verdict: Verdict | null): Progress {
  if (!verdict && pause(stream)) return Progress.Held;
  const last = verdict ? verdict : Verdict.create(Outcome.Overloaded);
  if (last.allows) last.outcome = stream.edits.commit();
  const rule = stream.decision.rule;
  report(stream.policy, stream.request, last.outcome, rule, last.filter);
  if (last.allows) stream.edits.response.keepFor(stream.id);
  else refuse(last.outcome, rule, last.filter, last.reply, last.hint);
  return last.allows ? Progress.Released : Progress.Held;
}

/** Makes host calls act on a resumed request, from outside its own callbacks. Returns false if its client has left. */
export function attach(stream: Stream): bool {
  return useContext(stream.id) && !hasEnded();
}

/** Runs on a request that is resumed and attached. */
export function proceed(stream: Stream, answered: Verdict | null): void {
  if (settle(stream, runChain(stream, answered)) === Progress.Released) continueRequest();
}
