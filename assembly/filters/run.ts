// Runs a chain until it has a verdict or a filter must wait.

import { AuthField } from "../format/attributes";
import { StepFlag } from "../format/filters";
import { Outcome } from "../format/outcome";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { exhausted } from "../memory/budget";
import { sizeOf, startOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { FilterEvent } from "../metrics/tally";
import { evaluateHeaders } from "../policy/header-values";
import { HeaderSetting, Rule } from "../policy/rule";
import { presentAsSent, presentNextReading } from "../request/attributes";
import { authValue } from "../request/auth";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { hasEnough, refusalOfSize } from "./body-wait";
import { Holds, holds } from "./conditions";
import { startFilter } from "./filter-types";
import { stopBorrowing } from "./jwt/check";
import { stopBorrowingGrant } from "./oauth2/check";
import { Stream, Wait } from "./stream";
import { Verdict } from "./verdict";

/** The values in the reading that chose the rule. Null if they fail in any reading. */
function headersOf(stream: Stream, settings: Vector<HeaderSetting>): HeaderList | null {
  const request = stream.request;
  let chosen: HeaderList | null = null;
  presentAsSent(request);
  do {
    const headers = evaluateHeaders(settings);
    if (!headers) return null;
    if (!chosen || request.reading === stream.decision.reading) chosen = headers;
  } while (presentNextReading(request));
  return chosen;
}

function traceAuth(request: Request): void {
  for (let field = 0; !ASC_NO_ASSERT && field < AuthField.TemplateData; field++)
    emit(TraceEvent.Auth, field, changetype<u32>(authValue(request.auth, field)), 0);
}

function finish(stream: Stream): Verdict {
  traceAuth(stream.request);
  if (!stream.allowed && !stream.chain.anonymous) {
    const denial = stream.earlierDenial;
    return denial ? denial : Verdict.create(Outcome.NoFilterAllowed);
  }
  const met = holds(stream.request, stream.chain.requirement);
  if (met !== Holds.Always)
    return Verdict.create(met === Holds.Error ? Outcome.RuleError : Outcome.RequirementUnmet);
  const settings = changetype<Rule>(stream.decision.rule).headers;
  if (settings) {
    const headers = headersOf(stream, settings);
    if (!headers) return Verdict.create(Outcome.HeaderError);
    stream.edits.setAll(headers);
  }
  return Verdict.create(Outcome.Allow);
}

function moreTelling(earlier: Verdict | null, later: Verdict): Verdict {
  return earlier && (later.unaddressed || !earlier.unaddressed) ? earlier : later;
}

function nextStep(stream: Stream): void {
  stream.step++;
  stream.branch = -1;
  stream.stepDenial = null;
  stream.doubtful = false;
}

function eventOf(verdict: Verdict): FilterEvent {
  if (verdict.allows) return FilterEvent.Allowed;
  return verdict.outcome === Outcome.FilterError ? FilterEvent.Error : FilterEvent.Denied;
}

/** Takes the running filter's verdict. Returns it if it ends the chain. */
function record(stream: Stream, verdict: Verdict): Verdict | null {
  verdict.filter = stream.use.filter.name;
  stream.awaitedKeys = null;
  stream.call = null;
  stream.grant = null;
  stream.wasUnsent = false;
  const nested = verdict.nested;
  if (nested) {
    stream.enter(nested);
    return null;
  }
  stream.use.filter.tally.count(eventOf(verdict));
  emit(TraceEvent.Filter, verdict.outcome, u32(startOf(verdict.filter)), sizeOf(verdict.filter));
  if (verdict.final) return verdict;
  if (verdict.allows) {
    const breaks = stream.chain.steps.at(stream.step).flags & StepFlag.BreakOnAllow;
    const skipsRest = breaks !== 0 && !stream.doubtful;
    stream.allowed = true;
    nextStep(stream);
    if (skipsRest) stream.step = stream.chain.steps.length;
  } else {
    stream.stepDenial = moreTelling(stream.stepDenial, verdict);
    stream.branch++;
  }
  return null;
}

/** No branch of the step has allowed. Returns the denial if it ends the chain. */
function failStep(stream: Stream): Verdict | null {
  let denial = stream.stepDenial;
  if (!denial) denial = Verdict.create(Outcome.NoFilterAllowed);
  if (!(stream.chain.steps.at(stream.step).flags & StepFlag.ContinueOnDeny)) return denial;
  stream.earlierDenial = moreTelling(stream.earlierDenial, denial);
  nextStep(stream);
  return null;
}

/** Null if the stream must wait. A filter that reads the body starts once enough of it has come. */
function runFilter(stream: Stream): Verdict | null {
  const filter = stream.use.filter;
  const body = stream.body;
  if (!body || filter.bodyLimit === 0) return startFilter(stream, stream.use);
  const tooLarge = refusalOfSize(body, filter);
  if (tooLarge) return tooLarge;
  return hasEnough(stream, body, filter)
    ? startFilter(stream, stream.use)
    : stream.waitFor(Wait.Body);
}

function runSteps(stream: Stream, answered: Verdict | null): Verdict | null {
  let ending = answered ? record(stream, answered) : null;
  while (!exhausted()) {
    if (ending || stream.step === stream.chain.steps.length) {
      if (!stream.leave()) break;
      ending = record(stream, ending ? ending : Verdict.create(Outcome.Allow));
      continue;
    }
    const step = stream.chain.steps.at(stream.step);
    if (stream.branch === step.branches.length) {
      ending = failStep(stream);
      continue;
    }
    const entering = stream.branch < 0;
    const applies = holds(stream.request, entering ? step.when : stream.use.when);
    if (applies === Holds.Error) return Verdict.create(Outcome.RuleError);
    if (applies === Holds.Sometimes) stream.doubtful = true;
    if (entering && applies === Holds.Never) nextStep(stream);
    else if (entering || applies === Holds.Never) stream.branch++;
    else {
      const verdict = runFilter(stream);
      if (!verdict) return null;
      ending = record(stream, verdict);
    }
  }
  return ending ? ending : finish(stream);
}

/** Goes on, from the verdict of the filter that was waiting if one was. Null means that it waits again. */
export function runChain(stream: Stream, answered: Verdict | null): Verdict | null {
  stream.wait = Wait.None;
  stream.hasTurn = false;
  const verdict = runSteps(stream, answered);
  if (!verdict) {
    stopBorrowing(stream);
    stopBorrowingGrant(stream);
  }
  return exhausted() ? Verdict.abort(Outcome.Exhausted) : verdict;
}
