// The members of a message that celgate itself reads.

import { noteBodyFault } from "../body/faults";
import { JsonObject } from "../body/json-object";
import { collectionOf } from "../cel/collection";
import { NULL, stringValue, Value } from "../cel/value";
import { BodyFault } from "../format/body-fault";
import { Kind } from "../format/program";
import { containsByte } from "../memory/search";
import { EMPTY, literal, Slice } from "../memory/slice";
import { Char } from "../wire/ascii";

export const METHOD_KEY = literal("method");
export const PARAMS = literal("params");
export const NAME = literal("name");
export const URI = literal("uri");
export const ARGUMENTS = literal("arguments");

/** Null if it is absent or null, or if the holder is. A holder that is no object is a fault. */
export function memberOf(holder: Value | null, name: Slice): Value | null {
  if (!holder) return null;
  if (holder.kind !== Kind.Map) {
    noteBodyFault(BodyFault.NotMcp);
    return null;
  }
  const object = changetype<JsonObject>(collectionOf(holder));
  if (object.hasOtherSpellingOf(name)) noteBodyFault(BodyFault.OtherSpelling);
  const value = object.exactly(name);
  return value === NULL ? null : value;
}

/** The value, which must be a text that is not empty and holds no NUL. */
export function requiredText(value: Value | null): Value {
  if (value && value.isString && value.byteCount > 0 && !containsByte(value.bytes, Char.Nul))
    return value;
  noteBodyFault(BodyFault.NotMcp);
  return stringValue(EMPTY);
}
