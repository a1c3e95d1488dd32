import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { Action, RuleFlag } from "../format/bundle";
import { create } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderList, isValidHeaderValue } from "../wire/header-list";
import { Reader } from "../wire/reader";

const LEAST_STATUS = 200;
const STATUS_END = 600;

/** What a denied client gets. */
@unmanaged
export class Response {
  status: i32;
  body: Slice;
  headers: HeaderList;

  static read(reader: Reader, program: Program): Response {
    const response = create<Response>();
    response.status = reader.below(STATUS_END);
    if (response.status < LEAST_STATUS) reader.fail();
    response.body = program.text(reader);
    response.headers = HeaderList.create();
    for (let left = reader.count(); left > 0; left--) {
      const name = program.text(reader);
      const value = program.text(reader);
      if (!isValidHeaderValue(name) || !isValidHeaderValue(value)) reader.fail();
      response.headers.add(name, value);
    }
    return response;
  }
}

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
    rule.action = reader.below(Action.Deny + 1);
    rule.denyOnError = reader.below(RuleFlag.DenyOnError << 1) !== 0;
    rule.name = reader.bytes();
    if (reader.below(2)) rule.response = Response.read(reader, program);
    rule.headers = HeaderSetting.readAll(reader, program);
    return rule;
  }
}
