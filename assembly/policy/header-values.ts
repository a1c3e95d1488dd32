import { writeScalar } from "../cel/conversions";
import { unknownCause } from "../cel/errors";
import { Instruction } from "../cel/instruction";
import { Program } from "../cel/program";
import { Value } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { equal, MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { SHORTEST, writeFixed } from "../wire/double";
import { HeaderList, isValidHeaderValue } from "../wire/header-list";
import { Reader } from "../wire/reader";

/** A header whose value is an expression. */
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

/** A value as a header's text. MISSING if it cannot be one. */
function textOf(value: Value): Slice {
  if (value.isString) return value.bytes;
  const out = Buffer.create();
  // Metadata holds ids as doubles, and 1234567 should not become 1.234567e+06.
  if (value.kind === Kind.Double && isFinite(value.double)) writeFixed(out, value.double, SHORTEST);
  else if (!writeScalar(out, value)) return MISSING;
  return out.bytes;
}

/** Evaluates a rule's `headers`. An empty optional gives MISSING, which removes one. Null if a value fails. */
export function evaluateHeaders(settings: Vector<HeaderSetting>): HeaderList | null {
  const headers = HeaderList.create(settings.length);
  for (let i = 0; i < settings.length; i++) {
    const result = evaluate(settings.at(i).value);
    const value = result.kind === Kind.Optional ? result.content : result;
    const text = value ? textOf(value) : MISSING;
    if (value && (text === MISSING || !isValidHeaderValue(text))) return null;
    headers.add(settings.at(i).name, text);
  }
  return headers;
}

/** The cause of the first value that is unknown, or zero. */
export function unknownIn(settings: Vector<HeaderSetting> | null): i32 {
  for (let i = 0; settings && i < settings.length; i++) {
    const cause = unknownCause(evaluate(settings.at(i).value));
    if (cause) return cause;
  }
  return 0;
}

export function areSameHeaders(a: HeaderList | null, b: HeaderList | null): bool {
  return a && b && a !== b ? equal(a.toPairs(), b.toPairs()) : a === b;
}
