// Runs a chain until it has a verdict or a filter must wait.

import { StepFlag } from "../format/filters";
import { Outcome } from "../format/outcome";
import { exhausted } from "../memory/budget";
import { Vector } from "../memory/vector";
import { areSameHeaders, evaluateHeaders, HeaderSetting } from "../policy/header-values";
import { Rule } from "../policy/rule";
import { selectAsSent, selectNextReading } from "../request/attributes";
import { BodyPart } from "../request/content";
import { READINGS, Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { earlierAllow } from "./authentication";
import { ChainRun } from "./chain-run";
import {
  EVERY_READING,
  FAILED,
  NO_READING,
  partNeededBy,
  Readings,
  readingsWhere,
} from "./conditions";
import { endFilter, preferredDenial, startFilter, traceAuth } from "./filter-run";
import { Position } from "./position";
import { showBody } from "./rule-body";
import { addResponseHeaders } from "./rule-response-headers";
import { removeUnverified } from "./unverified";
import { Verdict } from "./verdict";

/** The values in the reading that chose the rule. Null if they fail in any reading. */
function headersOf(run: ChainRun, settings: Vector<HeaderSetting>): HeaderList | null {
  const request = run.request;
  let first: HeaderList | null = null;
  let chosen: HeaderList | null = null;
  selectAsSent(request);
  do {
    const headers = evaluateHeaders(settings);
    if (!headers) return null;
    if (!first) first = headers;
    // The upstream gets one set of headers for all messages of a batch.
    if (request.reading % READINGS === 0 && !areSameHeaders(first, headers)) return null;
    if (!chosen || request.reading === run.decision.reading) chosen = headers;
  } while (selectNextReading(request));
  return chosen;
}

/** The refusal for a chain in which some reading got no allow. The rule's `response` replaces a dropped denial. */
function withoutAllow(run: ChainRun, rule: Rule): Verdict {
  const denial = run.earlierDenial;
  if (denial && (!rule.hasOwnResponse || denial.outcome === Outcome.FilterError)) return denial;
  return Verdict.create(Outcome.NoFilterAllowed);
}

function partForHeaders(request: Request, rule: Rule): BodyPart {
  let part = BodyPart.None;
  selectAsSent(request);
  do part = rule.partForHeaders;
  while (!part && selectNextReading(request));
  return part;
}

/** A part of the body that the chain needs before it can go on. */
function partNeededNext(run: ChainRun): BodyPart {
  const request = run.request;
  const position = run.position;
  const rule = changetype<Rule>(run.decision.rule);
  if (!position.isAtEnd) {
    if (position.branch === position.current.branches.length) return BodyPart.None;
    return partNeededBy(request, position.branch < 0 ? position.current.when : run.use.when, false);
  }
  const chain = position.chain;
  if (run.evidence.allowed !== EVERY_READING && !chain.anonymous) return BodyPart.None;
  const part = partNeededBy(request, chain.requirement, true);
  if (part || readingsWhere(request, chain.requirement) !== EVERY_READING) return part;
  return partForHeaders(request, rule);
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
  if (!addResponseHeaders(run.edits.response, request, run.decision))
    return Verdict.create(Outcome.HeaderError);
  const disputes = request.disputes;
  if (disputes && disputes.relied) return Verdict.create(Outcome.AmbiguousRequest);
  removeUnverified(run);
  return Verdict.create(Outcome.Allow);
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
  const nested = verdict.nested;
  if (nested) {
    run.state = 0;
    run.position = Position.create(nested, position.served, position);
    return null;
  }
  endFilter(run, verdict);
  return follow(run, verdict);
}

function follow(run: ChainRun, verdict: Verdict): Verdict | null {
  const position = run.position;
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

/** Starts a chain, or goes on with a verdict that it has waited for. Null means that the request must wait. */
export function runSteps(run: ChainRun, answered: Verdict | null): Verdict | null {
  const readsBody = changetype<Rule>(run.decision.rule).readsBody;
  let ending = answered ? record(run, answered) : null;
  while (!exhausted()) {
    const position = run.position;
    const part = !ending && readsBody ? partNeededNext(run) : BodyPart.None;
    if (part) {
      const shown = showBody(run, part);
      if (!shown || !shown.allows) return shown;
      continue;
    }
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
      const earlier = run.established ? earlierAllow(run) : null;
      const verdict = earlier ? earlier : startFilter(run);
      if (!verdict) return null;
      ending = earlier ? follow(run, earlier) : record(run, verdict);
    }
  }
  return ending ? ending : finish(run);
}
