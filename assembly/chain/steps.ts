// Runs a chain until it has a verdict or a filter must wait.

import { stopBorrowing } from "../filters/jwt/check";
import { stopBorrowingGrant } from "../filters/oauth2/check";
import { startFilter } from "../filters/registry";
import { AuthField } from "../format/attributes";
import { StepFlag } from "../format/filters";
import { Outcome } from "../format/outcome";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { exhausted } from "../memory/budget";
import { sizeOf, startOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { FilterEvent } from "../metrics/counters";
import { evaluateHeaders } from "../policy/header-values";
import { HeaderSetting, Rule } from "../policy/rule";
import { presentAsSent, presentNextReading } from "../request/attributes";
import { authValue } from "../request/auth";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { hasEnough, refusalOfSize } from "./body-wait";
import { Stream, Wait } from "./chain-run";
import { EVERY_READING, FAILED, NO_READING, Readings, readingsWhere } from "./conditions";
import { Position } from "./position";
import { removeUnverified } from "./unverified";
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

/** For a chain in which some reading got no allow. The rule's own response replaces a dropped denial. */
function withoutAllow(stream: Stream, rule: Rule): Verdict {
  const denial = stream.earlierDenial;
  if (denial && (!rule.response || denial.outcome === Outcome.FilterError)) return denial;
  return Verdict.create(Outcome.NoFilterAllowed);
}

function finish(stream: Stream): Verdict {
  const request = stream.request;
  const rule = changetype<Rule>(stream.decision.rule);
  const chain = stream.position.chain;
  traceAuth(request);
  if (stream.evidence.allowed !== EVERY_READING && !chain.anonymous)
    return withoutAllow(stream, rule);
  const met = readingsWhere(request, chain.requirement);
  if (met !== EVERY_READING)
    return Verdict.create(met === FAILED ? Outcome.RuleError : Outcome.RequirementUnmet);
  const settings = rule.headers;
  if (settings) {
    const headers = headersOf(stream, settings);
    if (!headers) return Verdict.create(Outcome.HeaderError);
    stream.edits.setAll(headers);
  }
  const disputes = request.disputes;
  if (disputes && disputes.relied) return Verdict.create(Outcome.AmbiguousRequest);
  removeUnverified(stream);
  return Verdict.create(Outcome.Allow);
}

function moreTelling(earlier: Verdict | null, later: Verdict): Verdict {
  return earlier && (later.unaddressed || !earlier.unaddressed) ? earlier : later;
}

function eventOf(verdict: Verdict): FilterEvent {
  if (verdict.allows) return FilterEvent.Allowed;
  return verdict.outcome === Outcome.FilterError ? FilterEvent.Error : FilterEvent.Denied;
}

function takeAllow(stream: Stream, verdict: Verdict): void {
  const position = stream.position;
  const evidence = stream.evidence;
  const filter = stream.use.filter;
  evidence.addAllow(stream.request, stream.edits, filter, position.served);
  if (!verdict.forgiven) evidence.addVoucher(filter);
  position.pending &= ~position.served;
  if (!(position.current.flags & StepFlag.BreakOnAllow)) return;
  position.running &= ~position.served;
  const steps = position.chain.steps;
  for (let later = position.step + 1; later < steps.length; later++)
    evidence.addOptional(steps.at(later));
}

/** Takes the running filter's verdict. Returns it if it ends the chain. */
function record(stream: Stream, verdict: Verdict): Verdict | null {
  const position = stream.position;
  verdict.filter = stream.use.filter.name;
  stream.awaitedKeys = null;
  stream.call = null;
  stream.grant = null;
  stream.wasUnsent = false;
  const nested = verdict.nested;
  if (nested) {
    stream.position = Position.create(nested, position.served, position);
    return null;
  }
  stream.use.filter.tally.count(eventOf(verdict));
  emit(TraceEvent.Filter, verdict.outcome, u32(startOf(verdict.filter)), sizeOf(verdict.filter));
  if (verdict.final) return verdict;
  if (verdict.allows) takeAllow(stream, verdict);
  else position.denial = moreTelling(position.denial, verdict);
  if (position.pending === NO_READING) position.nextStep();
  else position.branch++;
  return null;
}

/** In some reading no branch of the step has allowed. Returns the denial if it ends the chain. */
function failStep(stream: Stream): Verdict | null {
  const position = stream.position;
  let denial = position.denial;
  if (!denial) denial = Verdict.create(Outcome.NoFilterAllowed);
  if (!(position.current.flags & StepFlag.ContinueOnDeny)) return denial;
  stream.earlierDenial = moreTelling(stream.earlierDenial, denial);
  position.nextStep();
  return null;
}

function enterStep(stream: Stream, readings: Readings): void {
  const position = stream.position;
  const step = position.current;
  position.pending = readings & position.running;
  if (position.pending === NO_READING) {
    position.nextStep();
    return;
  }
  if (step.branches.length > 1 || step.flags & StepFlag.ContinueOnDeny)
    stream.evidence.addOptional(step);
  position.branch = 0;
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
    const position = stream.position;
    if (ending || position.isAtEnd) {
      // Only Ambassador's chains nest, and reaching the end of one allows.
      const outer = position.outer;
      if (!outer) break;
      stream.position = outer;
      ending = record(stream, ending ? ending : Verdict.create(Outcome.Allow));
      continue;
    }
    if (position.branch === position.current.branches.length) {
      ending = failStep(stream);
      continue;
    }
    const entering = position.branch < 0;
    const readings = readingsWhere(
      stream.request,
      entering ? position.current.when : stream.use.when,
    );
    if (readings === FAILED) return Verdict.create(Outcome.RuleError);
    position.served = readings & position.pending;
    if (entering) enterStep(stream, readings);
    else if (position.served === NO_READING) position.branch++;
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
