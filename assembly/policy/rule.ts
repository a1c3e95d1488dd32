import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { Action, RuleFlag } from "../format/bundle";
import { create } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { isValidHeaderValue } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { Response } from "./response";

/** A header to set on an allowed request. */
@unmanaged
export class HeaderSetting {
  name: Slice;
  value: Instruction;

  /** Null for none. */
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
  /** Its position in the policy, from 0. */
  number: i32;
  expression: Instruction;
  action: Action;
  denyOnError: bool;
  /** Empty if it has none. */
  name: Slice;
  response: Response | null;
  headers: Vector<HeaderSetting> | null;

  static read(reader: Reader, program: Program, number: i32): Rule {
    const rule = create<Rule>();
    rule.number = number;
    rule.expression = program.expression(reader);
    rule.action = reader.below(Action.Filters + 1);
    rule.denyOnError = reader.below(RuleFlag.DenyOnError << 1) !== 0;
    rule.name = reader.bytes();
    if (reader.flag()) rule.response = Response.read(reader, program);
    rule.headers = HeaderSetting.readAll(reader, program);
    return rule;
  }
}
