// Runs a chain until it has a verdict or a filter must wait.

import { AUTH_FIELDS, AuthField } from "../format/attributes";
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
import { selectAsSent, selectNextReading } from "../request/attributes";
import { authValue } from "../request/auth";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { endBodyWait, hasEnough, refusalOfSize } from "./body-wait";
import { ChainRun, Wait } from "./chain-run";
import { EVERY_READING, FAILED, NO_READING, Readings, readingsWhere } from "./conditions";
import { opsOf } from "./filter-ops";
import { Position } from "./position";
import { removeUnverified } from "./unverified";
import { Verdict } from "./verdict";
import { Wake, WakeKind } from "./wake";

/** The values in the reading that chose the rule. Null if they fail in any reading. */
function headersOf(run: ChainRun, settings: Vector<HeaderSetting>): HeaderList | null {
  const request = run.request;
  let chosen: HeaderList | null = null;
  selectAsSent(request);
  do {
    const headers = evaluateHeaders(settings);
    if (!headers) return null;
    if (!chosen || request.reading === run.decision.reading) chosen = headers;
  } while (selectNextReading(request));
  return chosen;
}

function traceAuth(request: Request): void {
  for (let field = 0; !ASC_NO_ASSERT && field < AUTH_FIELDS; field++)
    if (field !== AuthField.TemplateData)
      emit(TraceEvent.Auth, field, changetype<u32>(authValue(request.auth, field)), 0);
}

/** The refusal for a chain in which some reading got no allow. The rule's `response` replaces a dropped denial. */
function withoutAllow(run: ChainRun, rule: Rule): Verdict {
  const denial = run.earlierDenial;
  if (denial && (!rule.response || denial.outcome === Outcome.FilterError)) return denial;
  return Verdict.create(Outcome.NoFilterAllowed);
}

function finish(run: ChainRun): Verdict {
  const request = run.request;
  const rule = changetype<Rule>(run.decision.rule);
  const chain = run.position.chain;
  traceAuth(request);
  if (run.evidence.allowed !== EVERY_READING && !chain.anonymous) return withoutAllow(run, rule);
  const met = readingsWhere(request, chain.requirement);
  if (met !== EVERY_READING)
    return Verdict.create(met === FAILED ? Outcome.RuleError : Outcome.RequirementUnmet);
  const settings = rule.headers;
  if (settings) {
    const headers = headersOf(run, settings);
    if (!headers) return Verdict.create(Outcome.HeaderError);
    run.edits.setAll(headers);
  }
  const disputes = request.disputes;
  if (disputes && disputes.relied) return Verdict.create(Outcome.AmbiguousRequest);
  removeUnverified(run);
  return Verdict.create(Outcome.Allow);
}

function preferredDenial(earlier: Verdict | null, later: Verdict): Verdict {
  return earlier && (later.noCredential || !earlier.noCredential) ? earlier : later;
}

function eventOf(verdict: Verdict): FilterEvent {
  if (verdict.allows) return FilterEvent.Allowed;
  return verdict.outcome === Outcome.FilterError ? FilterEvent.Error : FilterEvent.Denied;
}

function takeAllow(run: ChainRun, verdict: Verdict): void {
  const position = run.position;
  const evidence = run.evidence;
  const filter = run.use.filter;
  evidence.addAllow(run.request, run.edits, filter, position.served);
  if (!verdict.forgiven) evidence.addVoucher(filter);
  position.pending &= ~position.served;
  if (!(position.current.flags & StepFlag.BreakOnAllow)) return;
  position.running &= ~position.served;
  const steps = position.chain.steps;
  for (let later = position.step + 1; later < steps.length; later++)
    evidence.addOptional(steps.at(later));
}

/** Takes the running filter's verdict. Returns it if it ends the chain. */
function record(run: ChainRun, verdict: Verdict): Verdict | null {
  const position = run.position;
  verdict.filter = run.use.filter.name;
  run.state = 0;
  const nested = verdict.nested;
  if (nested) {
    run.position = Position.create(nested, position.served, position);
    return null;
  }
  run.use.filter.counters.count(eventOf(verdict));
  emit(TraceEvent.Filter, verdict.outcome, u32(startOf(verdict.filter)), sizeOf(verdict.filter));
  if (verdict.final) return verdict;
  if (verdict.allows) takeAllow(run, verdict);
  else position.denial = preferredDenial(position.denial, verdict);
  if (position.pending === NO_READING) position.nextStep();
  else position.branch++;
  return null;
}

/** Ends a step in which some reading got no allow. Returns the denial if that ends the chain too. */
function failStep(run: ChainRun): Verdict | null {
  const position = run.position;
  let denial = position.denial;
  if (!denial) denial = Verdict.create(Outcome.NoFilterAllowed);
  if (!(position.current.flags & StepFlag.ContinueOnDeny)) return denial;
  run.earlierDenial = preferredDenial(run.earlierDenial, denial);
  position.nextStep();
  return null;
}

function enterStep(run: ChainRun, readings: Readings): void {
  const position = run.position;
  const step = position.current;
  position.pending = readings & position.running;
  if (position.pending === NO_READING) {
    position.nextStep();
    return;
  }
  if (step.branches.length > 1 || step.flags & StepFlag.ContinueOnDeny)
    run.evidence.addOptional(step);
  position.branch = 0;
}

/** Starts the current filter, once it has enough of the body. Null if the request must wait. */
function startFilter(run: ChainRun): Verdict | null {
  const filter = run.use.filter;
  const body = run.body;
  if (body && filter.bodyLimit > 0) {
    const tooLarge = refusalOfSize(body, filter);
    if (tooLarge) return tooLarge;
    if (!hasEnough(run, body, filter)) return run.waitFor(Wait.Body);
  }
  return opsOf(filter).start(run, filter);
}

function resumeFilter(run: ChainRun, waited: Wait, wake: Wake): Verdict | null {
  if (waited === Wait.Body) {
    const timeout = wake.kind === WakeKind.Signal ? endBodyWait(run) : null;
    return timeout ? timeout : startFilter(run);
  }
  const resume = opsOf(run.use.filter).resume;
  return resume ? resume(run, run.use.filter, wake) : Verdict.abort(Outcome.HostFailure);
}

function runSteps(run: ChainRun, answered: Verdict | null): Verdict | null {
  let ending = answered ? record(run, answered) : null;
  while (!exhausted()) {
    const position = run.position;
    if (ending || position.isAtEnd) {
      // Only Ambassador's chains nest, and reaching the end of one allows.
      const outer = position.outer;
      if (!outer) break;
      run.position = outer;
      ending = record(run, ending ? ending : Verdict.create(Outcome.Allow));
      continue;
    }
    if (position.branch === position.current.branches.length) {
      ending = failStep(run);
      continue;
    }
    const entering = position.branch < 0;
    const readings = readingsWhere(run.request, entering ? position.current.when : run.use.when);
    if (readings === FAILED) return Verdict.create(Outcome.RuleError);
    position.served = readings & position.pending;
    if (entering) enterStep(run, readings);
    else if (position.served === NO_READING) position.branch++;
    else {
      const verdict = startFilter(run);
      if (!verdict) return null;
      ending = record(run, verdict);
    }
  }
  return ending ? ending : finish(run);
}

/** Starts a chain, or goes on with it after a wake. Null means that the request must wait. */
export function runChain(run: ChainRun, wake: Wake | null): Verdict | null {
  const waited = run.wait;
  run.wait = Wait.None;
  run.hasTurn = false;
  const answered = wake ? resumeFilter(run, waited, wake) : null;
  const verdict = !wake || answered ? runSteps(run, answered) : null;
  if (!verdict) run.copyCachedIdentity();
  return exhausted() ? Verdict.abort(Outcome.Exhausted) : verdict;
}
