// Text as a server that ignores letter case sees it.
import { Kind } from "../format/program";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, lowerCase } from "../wire/ascii";
import { ESCAPE_BYTES, escapeAt } from "../wire/percent";
import { ASCII_END } from "../wire/utf8";
import { Collection, collectionOf } from "./collection";
import { stringValue, Value } from "./value";

// The UTF-8 of the four letters that Unicode's case mappings turn into ASCII ones.
const DOTTED_CAPITAL_I = 0xc4b0;
const DOTLESS_I = 0xc4b1;
const LONG_S = 0xc5bf;
const KELVIN_SIGN = 0xe284aa;

function asciiLetterOf(bytes: i32): i32 {
  if (bytes === DOTTED_CAPITAL_I || bytes === DOTLESS_I) return Char.I;
  if (bytes === LONG_S) return Char.S;
  return bytes === KELVIN_SIGN ? Char.K : 0;
}

function isPlain(text: Slice): bool {
  for (let at = 0; at < sizeOf(text); at++)
    if (byteAt(text, at) === Char.Percent || byteAt(text, at) >= ASCII_END) return false;
  return true;
}

/** Writes the letter that starts here, in raw bytes or in escapes, and returns its size. Zero if there is none. */
function writeLetter(out: Buffer, text: Slice, start: i32): i32 {
  const width = byteAt(text, start) === Char.Percent ? ESCAPE_BYTES : 1;
  let bytes = 0;
  for (let count = 1; count <= 3; count++) {
    const at = start + (count - 1) * width;
    const byte = width === 1 ? peekAt(text, at) : escapeAt(text, at);
    if (byte < ASCII_END) return 0;
    bytes = (bytes << 8) | byte;
    if (!asciiLetterOf(bytes)) continue;
    out.byte(asciiLetterOf(bytes));
    return count * width;
  }
  return 0;
}

function foldText(value: Value): Value {
  if (!value.isString) return value;
  const text = lowerCase(value.bytes);
  if (isPlain(text)) return stringValue(text);
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text) && spend(1); ) {
    const size = writeLetter(out, text, at);
    if (size === 0) out.byte(byteAt(text, at));
    at += max(size, 1);
  }
  return stringValue(out.bytes);
}

/** Of two keys that become one, the first stays. */
export function foldCase(value: Value): Value {
  if (value.kind !== Kind.List && value.kind !== Kind.Map) return foldText(value);
  const members = collectionOf(value);
  const isMap = value.kind === Kind.Map;
  const folded = isMap ? Collection.map(members.size) : Collection.list(members.size);
  for (let i = 0; i < members.size && spend(1); i++) {
    if (isMap) folded.put(foldText(members.at(i)), members.valueAt(i));
    else folded.push(foldText(members.at(i)));
  }
  return isMap ? folded.asMap() : folded.asList();
}
