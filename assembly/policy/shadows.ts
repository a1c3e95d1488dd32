import { unknownCause } from "../cel/errors";
import { Program } from "../cel/program";
import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Action } from "../format/bundle";
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { Outcome } from "../format/outcome";
import { LogLevel, log } from "../host/plugin";
import { create, enterScratchArena, leaveScratchArena, liftBudget } from "../memory/arena";
import { exhausted, spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { EMPTY, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Family } from "../metrics/counters";
import { selectAsSent, selectCaller, selectNextReading } from "../request/attributes";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { Policy } from "./policy";
import { detailsOf } from "./refusal";
import { logShadow } from "./report";
import { Rule } from "./rule";
import { RuleIndex } from "./rule-index";
import { NO_RULE } from "./rule-list";

@unmanaged
class Finding {
  rule: Rule;
  outcome: Outcome;

  /** The rule would have decided, were it enforced. */
  get decides(): bool {
    return this.outcome !== Outcome.RuleError || this.rule.denyOnError;
  }
}

function outcomeOf(action: Action): Outcome {
  if (action === Action.Filters) return Outcome.Filters;
  return action === Action.Allow ? Outcome.Allow : Outcome.Deny;
}

/** A rule counts once, for the first reading in which it is not false. */
function note(findings: Vector<Finding>, rule: Rule, outcome: Outcome): void {
  spend(findings.length);
  for (let i = 0; i < findings.length; i++) if (findings.at(i).rule === rule) return;
  const finding = create<Finding>();
  finding.rule = rule;
  finding.outcome = outcome;
  findings.push(finding);
}

function firstToDecide(findings: Vector<Finding>): Finding | null {
  for (let i = 0; i < findings.length; i++) if (findings.at(i).decides) return findings.at(i);
  return null;
}

function describe(finding: Finding): Slice {
  return detailsOf(finding.outcome, finding.rule, EMPTY);
}

@unmanaged
export class Shadows {
  private rules: Vector<Rule>;
  /** For each, how many enforcing rules come before it. */
  private places: Vector<i32>;
  /** The last is a file's default. */
  private hasDefault: bool;
  private index: RuleIndex;

  static read(reader: Reader, program: Program): Shadows {
    const shadows = create<Shadows>();
    shadows.rules = Rule.readAll(reader, program, Family.Shadows);
    shadows.places = Vector.create<i32>(shadows.rules.length);
    for (let i = 0; i < shadows.rules.length; i++) shadows.places.push(reader.below(i32.MAX_VALUE));
    shadows.hasDefault = reader.flag();
    shadows.index = RuleIndex.read(reader, program, shadows.rules.length);
    if (exhausted()) reader.fail();
    return shadows;
  }

  /** Counts those that stand before the rule that has decided. `headers` are those that the rules saw. */
  observe(policy: Policy, request: Request, headers: HeaderList, decided: i32): void {
    enterScratchArena(MAX_ARENA_BYTES, MAX_STEPS);
    const findings = Vector.create<Finding>();
    const own = Request.create(headers);
    own.properties = request.properties;
    own.hasVerifiedPeer = request.hasVerifiedPeer;
    own.callers = request.callers;
    own.content = request.content;
    own.lastMessage = request.lastMessage;
    selectAsSent(own);
    do this.scan(own, findings, decided);
    while (selectNextReading(own));
    liftBudget();
    for (let i = 0; i < findings.length; i++) {
      const finding = findings.at(i);
      finding.rule.counters.count(finding.outcome);
      log(LogLevel.Debug, Buffer.create().text("shadow ").append(describe(finding)).bytes);
    }
    const first = firstToDecide(findings);
    if (first) logShadow(policy, describe(first));
    // What they have decoded of the caller's claims may be read again, for a list of tools.
    leaveScratchArena(request.callers !== null);
    selectAsSent(request);
  }

  private scan(request: Request, findings: Vector<Finding>, decided: i32): void {
    const index = this.index;
    index.restart();
    for (
      let number = index.next();
      number !== NO_RULE && this.places.at(number) <= decided;
      number = index.next()
    ) {
      if (this.hasDefault && number === this.rules.length - 1 && firstToDecide(findings)) return;
      const rule = this.rules.at(number);
      const need = rule.need;
      // A shadow rule starts no check, so it knows only a caller whom an enforced rule has needed.
      if (need && !selectCaller(request, need.authenticator)) {
        if (rule.dependsOnCaller(need)) note(findings, rule, Outcome.Filters);
        continue;
      }
      const result = evaluate(rule.expression);
      if (exhausted()) note(findings, rule, Outcome.Exhausted);
      // Nor does it hold a body.
      else if (unknownCause(result)) note(findings, rule, Outcome.Filters);
      else if (result !== FALSE)
        note(findings, rule, result === TRUE ? outcomeOf(rule.action) : Outcome.RuleError);
    }
  }
}
