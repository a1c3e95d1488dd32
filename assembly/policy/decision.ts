import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Action } from "../format/bundle";
import { allocate } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { present } from "../request/attributes";
import { PathReading } from "../request/path";
import { RepeatReading, Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { NO_RULE } from "./dimension";
import { evaluateHeaders } from "./header-values";
import { Policy } from "./policy";
import { Rule } from "./rule";

/** All but the first refuse the request. */
export enum Outcome {
  Allow,
  Deny,
  RuleError,
  HeaderError,
  Exhausted,
  HostFailure,
  // These get 400.
  DotSegment,
  MalformedPath,
  RepeatedCredential,
}

@unmanaged
export class Decision {
  outcome: Outcome;
  rule: Rule | null;
  /** To set on an allowed request. */
  headers: HeaderList | null;

  static create(outcome: Outcome, rule: Rule | null = null): Decision {
    const decision = changetype<Decision>(allocate(offsetof<Decision>()));
    decision.outcome = outcome;
    decision.rule = rule;
    decision.headers = null;
    return decision;
  }

  get ruleNumber(): i32 {
    const rule = this.rule;
    return rule ? rule.number : NO_RULE;
  }
}

function apply(rule: Rule): Decision {
  if (rule.action === Action.Deny) return Decision.create(Outcome.Deny, rule);
  const decision = Decision.create(Outcome.Allow, rule);
  const settings = rule.headers;
  if (settings) {
    decision.headers = evaluateHeaders(settings);
    if (!decision.headers) decision.outcome = Outcome.HeaderError;
  }
  return decision;
}

/** The first rule that holds in the reading now presented. */
function firstMatch(policy: Policy): Decision {
  const index = policy.index;
  index.restart();
  for (let number = index.next(); number !== NO_RULE; number = index.next()) {
    const rule = policy.rules.at(number);
    const result = evaluate(rule.expression);
    if (result === TRUE) return apply(rule);
    if (exhausted() || (result !== FALSE && rule.denyOnError))
      return Decision.create(Outcome.RuleError, rule);
  }
  return Decision.create(Outcome.Deny);
}

/** A refusal beats an allow. Between equals, the earlier rule speaks. */
function stricter(a: Decision, b: Decision): Decision {
  const aAllows = a.outcome === Outcome.Allow;
  if (aAllows !== (b.outcome === Outcome.Allow)) return aAllows ? b : a;
  return b.ruleNumber < a.ruleNumber ? b : a;
}

export function decide(policy: Policy, request: Request): Decision {
  present(request, PathReading.AsSent, RepeatReading.Joined);
  let decision = firstMatch(policy);
  if (policy.guardsAmbiguity && (request.sawRepeat || !request.ordinary)) {
    decision = decideOtherReadings(policy, request, decision);
  }
  return exhausted() ? Decision.create(Outcome.Exhausted, decision.rule) : decision;
}

function decideOtherReadings(policy: Policy, request: Request, asSent: Decision): Decision {
  let decision = asSent;
  for (let path = PathReading.AsSent; path <= PathReading.SlashesDecoded; path++) {
    if (!request.isDistinct(path)) continue;
    const first = path === PathReading.AsSent ? RepeatReading.First : RepeatReading.Joined;
    for (let repeats = first; repeats <= RepeatReading.Last; repeats++) {
      if (repeats !== RepeatReading.Joined && !request.sawRepeat) break;
      present(request, path, repeats);
      decision = stricter(decision, firstMatch(policy));
    }
  }
  return decision;
}
