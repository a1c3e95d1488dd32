// Values as compact JSON, and as text inside markup.
import { MAX_DEPTH } from "../format/limits";
import { Kind, Markup } from "../format/program";
import { exhaust, spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { Slice } from "../memory/slice";
import { Char } from "../wire/ascii";
import { encodeBase64 } from "../wire/base64";
import { collectionOf } from "./collection";
import { writeScalar } from "./conversions";
import { Quoting, writeEscaped, writeQuoted } from "./template/escapes";
import { writeJsonNumber } from "./template/print";
import { stringValue, Value } from "./value";

/** What JSON lacks becomes a string, as in protobuf's JSON. */
function writeString(out: Buffer, value: Value): void {
  const text = Buffer.create();
  if (value.kind === Kind.Bytes) text.append(encodeBase64(value.bytes));
  else if (!writeScalar(text, value)) text.append(value.bytes);
  writeQuoted(out, text.bytes, Quoting.Json);
}

function writeJson(out: Buffer, value: Value | null, depth: i32): void {
  if (depth > MAX_DEPTH) exhaust();
  if (!spend(1)) return;
  if (!value || value.kind === Kind.Null) out.text("null");
  else if (value.kind === Kind.Optional) writeJson(out, value.content, depth + 1);
  else if (value.kind === Kind.Double) writeJsonNumber(out, value.double);
  else if (value.isNumber || value.kind === Kind.Bool) writeScalar(out, value);
  else if (value.kind === Kind.List || value.kind === Kind.Map) writeMembers(out, value, depth + 1);
  else writeString(out, value);
}

function writeMembers(out: Buffer, value: Value, depth: i32): void {
  const members = collectionOf(value);
  const isMap = value.kind === Kind.Map;
  out.byte(isMap ? Char.OpenBrace : Char.OpenBracket);
  for (let i = 0; i < members.size && spend(1); i++) {
    if (i > 0) out.byte(Char.Comma);
    if (isMap) writeString(out, members.at(i));
    writeJson(
      isMap ? out.byte(Char.Colon) : out,
      isMap ? members.valueAt(i) : members.at(i),
      depth,
    );
  }
  out.byte(isMap ? Char.CloseBrace : Char.CloseBracket);
}

/** `<`, `>` and `&` are escaped too, so that no browser can take the result for markup. */
export function jsonOf(value: Value): Slice {
  const out = Buffer.create();
  writeJson(out, value, 0);
  return out.bytes;
}

/** What is no string is escaped as its JSON. */
export function escaped(value: Value, markup: Markup): Value {
  const text = value.isString ? value.bytes : jsonOf(value);
  const quoting = markup === Markup.Html ? Quoting.Html : Quoting.Json;
  return stringValue(writeEscaped(Buffer.create(), text, quoting).bytes);
}
