import { Instruction } from "../cel/instruction";
import { mayHold } from "../cel/possible";
import { Program } from "../cel/program";
import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Action, RULE_FLAGS_END, RuleFlag } from "../format/bundle";
import { MAX_AUTHENTICATORS, MAX_COUNTED_RULES } from "../format/limits";
import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { literal, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Counters, Family } from "../metrics/counters";
import { BodyPart } from "../request/content";
import { Char } from "../wire/ascii";
import { Reader } from "../wire/reader";
import { writeUnsigned } from "../wire/scanner";
import { HeaderSetting, unknownIn } from "./header-values";
import { Reply } from "./reply";

const OTHER = literal("other");

/** What a rule that reads `auth` asks for. */
@unmanaged
export class IdentityNeed {
  /** The number of its file's `authenticate`, from 1. A shadow rule has 0 if no enforced rule uses that list. */
  authenticator: i32;
  /** The part of the rule's condition that does not read `auth`. */
  gate: Instruction;
}

@unmanaged
export class Rule {
  /** The rule's position in the policy, from 0. */
  number: i32;
  expression: Instruction;
  action: Action;
  denyOnError: bool;
  dependsOnRoute: bool;
  readsBody: bool;
  /** Empty if it has none. */
  name: Slice;
  response: Reply | null;
  /** The response is the rule's own, and not its file's. */
  hasOwnResponse: bool;
  /** In place of a credential filter's 401. */
  unauthenticated: Reply | null;
  headers: Vector<HeaderSetting> | null;
  responseHeaders: Vector<HeaderSetting> | null;
  need: IdentityNeed | null;
  counters: Counters;

  /** The last of them has counters of its own in any case, since it may be the default. */
  static readAll(reader: Reader, program: Program, family: Family): Vector<Rule> {
    const count = reader.count();
    const rules = Vector.create<Rule>(count);
    const shared = Counters.create(family, OTHER);
    for (let i = 0; i < count && !reader.failed; i++) {
      const rule = Rule.read(reader, program, i);
      rule.counters =
        i < MAX_COUNTED_RULES || i === count - 1 ? Counters.create(family, rule.label) : shared;
      rules.push(rule);
    }
    if (count === 0) reader.fail();
    return rules;
  }

  @inline
  get editsMessages(): bool {
    return this.headers !== null || this.responseHeaders !== null;
  }

  /** The rule's name, or else its position. */
  get label(): Slice {
    if (sizeOf(this.name) > 0) return this.name;
    const out = Buffer.create(8).byte(Char.Hash);
    writeUnsigned(out, this.number + 1);
    return out.bytes;
  }

  private static read(reader: Reader, program: Program, number: i32): Rule {
    const rule = create<Rule>();
    rule.number = number;
    rule.expression = program.expression(reader);
    rule.action = reader.below(Action.Filters + 1);
    const flags = reader.below(RULE_FLAGS_END);
    rule.denyOnError = (flags & RuleFlag.DenyOnError) !== 0;
    rule.dependsOnRoute = (flags & RuleFlag.DependsOnRoute) !== 0;
    rule.readsBody = (flags & RuleFlag.ReadsBody) !== 0;
    rule.name = reader.bytes();
    const response = reader.flag() ? Reply.read(reader, program) : null;
    rule.response = response;
    rule.hasOwnResponse = response !== null && !(flags & RuleFlag.SharedResponse);
    rule.headers = HeaderSetting.readAll(reader, program);
    if (flags & RuleFlag.ComputedResponse) {
      if (response) response.readComputed(reader, program);
      else reader.fail();
    }
    if (flags & RuleFlag.UnauthenticatedResponse)
      rule.unauthenticated = Reply.read(reader, program).readComputed(reader, program);
    if (flags & RuleFlag.ResponseHeaders)
      rule.responseHeaders = HeaderSetting.readAll(reader, program);
    if (flags & RuleFlag.NeedsIdentity) {
      const need = create<IdentityNeed>();
      need.authenticator = reader.below(MAX_AUTHENTICATORS + 1);
      need.gate = program.expression(reader);
      rule.need = need;
    }
    return rule;
  }

  /** Whether the rest of the condition leaves the rule in doubt, so that it matters who the caller is. */
  dependsOnCaller(need: IdentityNeed): bool {
    const gate = evaluate(need.gate);
    if (gate === TRUE || gate === FALSE) return gate === TRUE;
    return this.denyOnError || (this.readsBody && mayHold(need.gate));
  }

  /** A part of the body that its `headers` or `responseHeaders` lack, in the reading that is selected. */
  get partForHeaders(): BodyPart {
    const part = unknownIn(this.headers);
    return part ? part : unknownIn(this.responseHeaders);
  }
}
