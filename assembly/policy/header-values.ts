import { writeScalar } from "../cel/conversions";
import { Value } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Kind } from "../format/program";
import { Buffer } from "../memory/buffer";
import { MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { SHORTEST, writeFixed } from "../wire/double";
import { HeaderList, isValidHeaderValue } from "../wire/header-list";
import { HeaderSetting } from "./rule";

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
