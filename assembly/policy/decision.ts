import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Action } from "../format/bundle";
import { Outcome } from "../format/outcome";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { allocate } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { selectAsSent, selectCaller, selectNextReading } from "../request/attributes";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { evaluateHeaders } from "./header-values";
import { Policy } from "./policy";
import { isRouteStale } from "./route";
import { Rule } from "./rule";
import { NO_RULE } from "./rule-list";

@unmanaged
export class Decision {
  outcome: Outcome;
  rule: Rule | null;
  /** To set on an allowed request. */
  headers: HeaderList | null;
  /** The reading in which the rule matched. */
  reading: i32;
  /** With the outcome `Filters`: nothing is decided until the rule's authenticator has said who the caller is. */
  needsIdentity: bool;

  static create(outcome: Outcome, rule: Rule | null = null): Decision {
    const decision = changetype<Decision>(inline.always(allocate(offsetof<Decision>())));
    decision.outcome = outcome;
    decision.rule = rule;
    decision.headers = null;
    decision.reading = 0;
    decision.needsIdentity = false;
    return decision;
  }

  /** The request goes on, to the upstream or to filters. */
  get letsIn(): bool {
    return this.outcome === Outcome.Allow || this.outcome === Outcome.Filters;
  }

  get ruleNumber(): i32 {
    const rule = this.rule;
    return rule ? rule.number : NO_RULE;
  }
}

function apply(rule: Rule, request: Request): Decision {
  if (rule.dependsOnRoute) request.judgedRoute = true;
  if (rule.action === Action.Filters) return Decision.create(Outcome.Filters, rule);
  if (rule.action === Action.Deny) return Decision.create(Outcome.Deny, rule);
  const decision = inline.always(Decision.create(Outcome.Allow, rule));
  const settings = rule.headers;
  if (settings) {
    decision.headers = evaluateHeaders(settings);
    if (!decision.headers) decision.outcome = Outcome.HeaderError;
  }
  return decision;
}

function askForIdentity(rule: Rule): Decision {
  const decision = Decision.create(Outcome.Filters, rule);
  decision.needsIdentity = true;
  return decision;
}

/** The first rule that holds in the reading now selected. */
function firstMatch(policy: Policy, request: Request): Decision {
  let index = policy.indexFor(request.authenticator);
  index.restart();
  for (let number = index.next(); number !== NO_RULE; number = index.next()) {
    const rule = policy.rules.at(number);
    const need = rule.need;
    if (need && need.authenticator !== request.authenticator) {
      if (!rule.dependsOnCaller(need)) continue;
      if (!selectCaller(request, need.authenticator)) return askForIdentity(rule);
      index = policy.indexFor(need.authenticator);
      index.restartAt(number);
      continue;
    }
    const result = evaluate(rule.expression);
    if (result === TRUE) return apply(rule, request);
    if (exhausted() || (result !== FALSE && rule.denyOnError))
      return Decision.create(Outcome.RuleError, rule);
  }
  return Decision.create(Outcome.Deny);
}

function decideReading(policy: Policy, request: Request): Decision {
  emit(TraceEvent.Reading, request.pathReading, request.repeatReading, request.methodReading);
  const decision = firstMatch(policy, request);
  emit(TraceEvent.Match, decision.outcome, decision.ruleNumber, 0);
  return decision;
}

/** A rule's denial ranks above an ambiguity, since it says more. */
function strictness(decision: Decision): i32 {
  if (decision.outcome === Outcome.Allow) return 0;
  if (decision.outcome === Outcome.Filters) return 1;
  return decision.outcome === Outcome.AmbiguousRequest ? 2 : 3;
}

/** Between equals, the earlier rule speaks. */
function stricter(a: Decision, b: Decision): Decision {
  if (b.needsIdentity) return b;
  if (strictness(a) !== strictness(b)) return strictness(a) > strictness(b) ? a : b;
  if (a.outcome === Outcome.Filters && a.rule !== b.rule)
    return Decision.create(Outcome.AmbiguousRequest);
  return b.ruleNumber < a.ruleNumber ? b : a;
}

export function decide(policy: Policy, request: Request): Decision {
  selectAsSent(request);
  let decision = decideReading(policy, request);
  if (
    policy.guardsAmbiguity &&
    (request.sawRepeat || !request.hasOnePathReading || request.otherMethods !== null)
  ) {
    while (!decision.needsIdentity && selectNextReading(request)) {
      const other = decideReading(policy, request);
      other.reading = request.reading;
      decision = stricter(decision, other);
    }
  }
  if (request.judgedRoute && decision.letsIn && isRouteStale(request))
    decision = Decision.create(Outcome.StaleRoute, decision.rule);
  emit(TraceEvent.Decision, decision.outcome, decision.ruleNumber, decision.needsIdentity);
  return exhausted() ? Decision.create(Outcome.Exhausted, decision.rule) : decision;
}
