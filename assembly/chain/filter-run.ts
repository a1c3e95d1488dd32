// Runs the one filter that a request is at.

import { AUTH_FIELDS, AuthField } from "../format/attributes";
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { sizeOf, startOf } from "../memory/slice";
import { FilterEvent } from "../metrics/counters";
import { authValue } from "../request/auth";
import { Request } from "../request/request";
import { endBodyWait, hasEnough, refusalOfSize } from "./body-wait";
import { ChainRun, Wait } from "./chain-run";
import { opsOf } from "./filter-ops";
import { Verdict } from "./verdict";
import { Wake, WakeKind } from "./wake";

export function traceAuth(request: Request): void {
  for (let field = 0; !ASC_NO_ASSERT && field < AUTH_FIELDS; field++)
    if (field !== AuthField.TemplateData)
      emit(TraceEvent.Auth, field, changetype<u32>(authValue(request.auth, field)), 0);
}

/** Starts the filter, once it has enough of the body. Null if the request must wait. */
export function startFilter(run: ChainRun): Verdict | null {
  const filter = run.use.filter;
  const body = run.body;
  if (body && filter.bodyLimit > 0) {
    const tooLarge = refusalOfSize(body, filter);
    if (tooLarge) return tooLarge;
    if (!hasEnough(run, body, filter)) return run.waitFor(Wait.Body);
  }
  return opsOf(filter).start(run, filter);
}

export function resumeFilter(run: ChainRun, wake: Wake): Verdict | null {
  const waited = run.wait;
  run.wait = Wait.None;
  run.hasTurn = false;
  if (waited === Wait.Body) {
    const timeout = wake.kind === WakeKind.Signal ? endBodyWait(run) : null;
    return timeout ? timeout : startFilter(run);
  }
  const resume = opsOf(run.use.filter).resume;
  return resume ? resume(run, run.use.filter, wake) : Verdict.abort(Outcome.HostFailure);
}

function eventOf(verdict: Verdict): FilterEvent {
  if (verdict.allows) return FilterEvent.Allowed;
  return verdict.outcome === Outcome.FilterError ? FilterEvent.Error : FilterEvent.Denied;
}

/** Names and counts the filter's verdict. */
export function endFilter(run: ChainRun, verdict: Verdict): void {
  const filter = run.use.filter;
  const reply = verdict.reply;
  run.state = 0;
  verdict.filter = filter.name;
  if (reply && reply.status === HttpStatus.Unauthorized)
    verdict.isChallenge = opsOf(filter).hasCredential !== null;
  filter.counters.count(eventOf(verdict));
  emit(TraceEvent.Filter, verdict.outcome, u32(startOf(filter.name)), sizeOf(filter.name));
}

export function preferredDenial(earlier: Verdict | null, later: Verdict): Verdict {
  return earlier && (later.noCredential || !earlier.noCredential) ? earlier : later;
}
