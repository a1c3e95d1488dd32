import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { Action, RuleFlag } from "../format/bundle";
import { MAX_COUNTED_RULES } from "../format/limits";
import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { literal, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Counters, Family } from "../metrics/counters";
import { Char } from "../wire/ascii";
import { isValidHeaderValue } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { writeUnsigned } from "../wire/scanner";
import { Response } from "./response";

const OTHER = literal("other");

/** A header to set on an allowed request. */
@unmanaged
export class HeaderSetting {
  name: Slice;
  value: Instruction;

  /** Reads a list of settings. Null if it is empty. */
  static readAll(reader: Reader, program: Program): Vector<HeaderSetting> | null {
    const count = reader.count();
    if (count === 0) return null;
    const settings = Vector.create<HeaderSetting>(count);
    for (let i = 0; i < count; i++) {
      const setting = create<HeaderSetting>();
      setting.name = program.text(reader);
      setting.value = program.expression(reader);
      if (!isValidHeaderValue(setting.name)) reader.fail();
      settings.push(setting);
    }
    return settings;
  }
}

@unmanaged
export class Rule {
  /** The rule's position in the policy, from 0. */
  number: i32;
  expression: Instruction;
  action: Action;
  denyOnError: bool;
  dependsOnRoute: bool;
  /** Empty if it has none. */
  name: Slice;
  response: Response | null;
  headers: Vector<HeaderSetting> | null;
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
    const flags = reader.below(RuleFlag.DependsOnRoute << 1);
    rule.denyOnError = (flags & RuleFlag.DenyOnError) !== 0;
    rule.dependsOnRoute = (flags & RuleFlag.DependsOnRoute) !== 0;
    rule.name = reader.bytes();
    if (reader.flag()) rule.response = Response.read(reader, program);
    rule.headers = HeaderSetting.readAll(reader, program);
    return rule;
  }
}
