import { useContext } from "../host/plugin";
import { continueRequest, hasEnded } from "../host/stream";
import { Outcome } from "../policy/decision";
import { refuse } from "../policy/refusal";
import { pause } from "./paused";
import { runChain } from "./run";
import { Stream } from "./stream";
import { Verdict } from "./verdict";

export enum Progress {
  Released,
  /** Paused, or answered. */
  Held,
}

/** Acts on a chain's verdict, or pauses the request if there is none yet. */
export function settle(stream: Stream, verdict: Verdict | null): Progress {
  const rule = stream.decision.rule;
  if (!verdict) {
    if (!pause(stream)) refuse(Outcome.Overloaded, rule);
  } else if (!verdict.allows) refuse(verdict.outcome, rule, verdict.filter, verdict.reply);
  else if (!stream.edits.commit()) refuse(Outcome.HostFailure, rule);
  else {
    stream.edits.response.keepFor(stream.id);
    return Progress.Released;
  }
  return Progress.Held;
}

/** Makes host calls act on a resumed request, from outside its own callbacks. Returns false if its client has left. */
export function attach(stream: Stream): bool {
  return useContext(stream.id) && !hasEnded();
}

/** Runs on a request that is resumed and attached. */
export function proceed(stream: Stream, answered: Verdict | null): void {
  if (settle(stream, runChain(stream, answered)) === Progress.Released) continueRequest();
}
