import { unknownCause } from "../cel/errors";
import { Possible, possibleResults } from "../cel/possible";
import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Action } from "../format/bundle";
import { Outcome } from "../format/outcome";
import { Pending, TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { allocate } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { selectAsSent, selectCaller, selectNextReading } from "../request/attributes";
import { BodyPart } from "../request/content";
import { READINGS, Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { areSameHeaders, evaluateHeaders } from "./header-values";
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
  /** Likewise, until the rules have been shown this part of the body. */
  neededPart: BodyPart;

  static create(outcome: Outcome, rule: Rule | null = null): Decision {
    const decision = changetype<Decision>(inline.always(allocate(offsetof<Decision>())));
    decision.outcome = outcome;
    decision.rule = rule;
    decision.headers = null;
    decision.reading = 0;
    decision.needsIdentity = false;
    decision.neededPart = BodyPart.None;
    return decision;
  }

  /** The request goes on, to the upstream or to filters. */
  get letsIn(): bool {
    return this.outcome === Outcome.Allow || this.outcome === Outcome.Filters;
  }

  /** The rules must decide again, once they have what they need. */
  get isPending(): bool {
    return this.needsIdentity || this.neededPart !== BodyPart.None;
  }

  get ruleNumber(): i32 {
    const rule = this.rule;
    return rule ? rule.number : NO_RULE;
  }
}

export function askForBody(rule: Rule | null, part: BodyPart): Decision {
  const decision = Decision.create(Outcome.Filters, rule);
  decision.neededPart = part;
  return decision;
}

function apply(rule: Rule, request: Request): Decision {
  if (rule.dependsOnRoute) request.judgedRoute = true;
  if (rule.action === Action.Filters) return Decision.create(Outcome.Filters, rule);
  if (rule.action === Action.Deny) return Decision.create(Outcome.Deny, rule);
  const part = rule.readsBody ? rule.partForHeaders : BodyPart.None;
  if (part) return askForBody(rule, part);
  const decision = inline.always(Decision.create(Outcome.Allow, rule));
  const settings = rule.headers;
  if (settings) {
    decision.headers = evaluateHeaders(settings);
    if (!decision.headers) decision.outcome = Outcome.HeaderError;
  }
  return decision;
}

export function askForIdentity(rule: Rule): Decision {
  const decision = Decision.create(Outcome.Filters, rule);
  decision.needsIdentity = true;
  return decision;
}

/** `doubt` is from an earlier rule that may refuse, by the body. That matters only if the request would get in. */
function unless(doubt: Decision | null, decision: Decision): Decision {
  return doubt && decision.letsIn ? doubt : decision;
}

/** The first rule that holds in the reading now selected. */
function firstMatch(policy: Policy, request: Request): Decision {
  let doubt: Decision | null = null;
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
    if (result === TRUE) return inline.always(unless(doubt, apply(rule, request)));
    if (exhausted()) return Decision.create(Outcome.RuleError, rule);
    if (result === FALSE) continue;
    const part = unknownCause(result);
    const possible = part ? possibleResults(rule.expression) : Possible.Neither;
    if (!doubt && (possible & Possible.True || (possible && rule.denyOnError)))
      doubt = askForBody(rule, part);
    if (doubt && possible & Possible.True && rule.action !== Action.Deny) return doubt;
    if (rule.denyOnError && !(possible & Possible.False))
      return Decision.create(possible ? Outcome.Deny : Outcome.RuleError, rule);
  }
  return Decision.create(Outcome.Deny);
}

function decideReading(policy: Policy, request: Request): Decision {
  emit(TraceEvent.Reading, request.pathReading, request.repeatReading, request.methodReading);
  if (request.lastMessage > 0) emit(TraceEvent.Message, request.message, 0, 0);
  const decision = firstMatch(policy, request);
  emit(TraceEvent.Match, decision.outcome, decision.ruleNumber, 0);
  return decision;
}

/** A rule's denial ranks above an ambiguity, since it says more. Both spare the request its body. */
function strictness(decision: Decision): i32 {
  if (decision.outcome === Outcome.Allow) return 0;
  if (decision.outcome === Outcome.Filters) return decision.neededPart ? 2 : 1;
  return decision.outcome === Outcome.AmbiguousRequest ? 3 : 4;
}

/** A batch is one request, so no message of it may ride on the headers that another one has earned. */
function setDifferentHeaders(a: Decision, b: Decision): bool {
  if (a.reading / READINGS === b.reading / READINGS || max(strictness(a), strictness(b)) > 1)
    return false;
  if (a.outcome === b.outcome) return !areSameHeaders(a.headers, b.headers);
  return changetype<Rule>(a.rule).headers !== null || changetype<Rule>(b.rule).headers !== null;
}

/** Between equals, the earlier rule speaks. */
function stricter(a: Decision, b: Decision): Decision {
  if (b.needsIdentity) return b;
  if (setDifferentHeaders(a, b)) return Decision.create(Outcome.AmbiguousRequest);
  if (strictness(a) !== strictness(b)) return strictness(a) > strictness(b) ? a : b;
  if (a.outcome === Outcome.Filters && !a.neededPart && a.rule !== b.rule)
    return Decision.create(Outcome.AmbiguousRequest);
  return b.ruleNumber < a.ruleNumber ? b : a;
}

function pendingOf(decision: Decision): Pending {
  if (decision.needsIdentity) return Pending.Identity;
  return decision.neededPart ? Pending.Body : Pending.Nothing;
}

export function decide(policy: Policy, request: Request): Decision {
  selectAsSent(request);
  let decision = decideReading(policy, request);
  const mayDiffer =
    request.sawRepeat || !request.hasOnePathReading || request.otherMethods !== null;
  if ((mayDiffer && policy.guardsAmbiguity) || request.lastMessage > 0) {
    while (!decision.needsIdentity && selectNextReading(request)) {
      const other = decideReading(policy, request);
      other.reading = request.reading;
      decision = stricter(decision, other);
    }
  }
  if (request.judgedRoute && decision.letsIn && isRouteStale(request))
    decision = Decision.create(Outcome.StaleRoute, decision.rule);
  emit(TraceEvent.Decision, decision.outcome, decision.ruleNumber, pendingOf(decision));
  return exhausted() ? Decision.create(Outcome.Exhausted, decision.rule) : decision;
}
