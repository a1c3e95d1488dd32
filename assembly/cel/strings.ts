// cel-go's strings and encoders extensions. Positions count code points.
import { Kind } from "../format/program";
import { exhausted, spend, spendOnBytes } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { indexOf, NOT_FOUND } from "../memory/search";
import {
  after,
  allocateSlice,
  between,
  EMPTY,
  MISSING,
  Slice,
  sizeOf,
  startOf,
  startsWith,
} from "../memory/slice";
import { Char } from "../wire/ascii";
import { decodeBase64 } from "../wire/base64";
import {
  codePointOf,
  countCodePoints,
  offsetOfCodePoint,
  runeAt,
  widthOf,
  writeCodePoint,
} from "../wire/utf8";
import { Collection, collectionOf } from "./collection";
import { EXHAUSTED, INVALID_ARGUMENT, NO_SUCH_OVERLOAD, OUT_OF_RANGE } from "./errors";
import { both, bytesValue, intValue, stringValue, Value } from "./value";

/** The letters of the escapes for U+0007 to U+000D. */
const ESCAPE_LETTERS = "abtnvfr";

function isIntOrOmitted(a: Value): bool {
  return a.kind === Kind.Int || a.isOmitted;
}

/** The text of a string that is about to be walked by code point, paid for. */
function textToWalk(a: Value): Slice {
  spend(a.byteCount / 4);
  return a.bytes;
}

export function charAt(a: Value, position: Value): Value {
  if (!a.isString || position.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  const at = offsetOfCodePoint(text, position.int);
  if (at < 0) return OUT_OF_RANGE;
  return stringValue(
    at === sizeOf(text) ? EMPTY : between(text, at, at + widthOf(runeAt(text, at))),
  );
}

function positionOf(text: Slice, offset: i32): Value {
  return intValue(offset === NOT_FOUND ? -1 : countCodePoints(between(text, 0, offset)));
}

export function firstIndexOf(a: Value, needle: Value, start: Value): Value {
  if (!both(a, needle, Kind.String) || !isIntOrOmitted(start)) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  const from = offsetOfCodePoint(text, start.int);
  return from < 0 ? OUT_OF_RANGE : positionOf(text, indexOf(text, needle.bytes, from));
}

export function lastIndexOf(a: Value, needle: Value, start: Value): Value {
  if (!both(a, needle, Kind.String) || !isIntOrOmitted(start)) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  let at = start.isOmitted ? sizeOf(text) : offsetOfCodePoint(text, start.int);
  if (at < 0) return OUT_OF_RANGE;
  // cel-go finds nothing when told to start at the very end.
  if (!start.isOmitted && at === sizeOf(text) && needle.byteCount > 0) return intValue(-1);
  for (; at >= 0 && !startsWith(after(text, at), needle.bytes); at--) {
    if (!spendOnBytes(needle.byteCount + 16)) return EXHAUSTED;
  }
  return positionOf(text, at);
}

export function substring(a: Value, start: Value, end: Value): Value {
  if (!a.isString || start.kind !== Kind.Int || !isIntOrOmitted(end)) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  const from = offsetOfCodePoint(text, start.int);
  const to = end.isOmitted ? sizeOf(text) : offsetOfCodePoint(text, end.int);
  return from < 0 || to < from ? OUT_OF_RANGE : stringValue(between(text, from, to));
}

/** A negative or omitted limit means none. */
function limitOf(limit: Value): i64 {
  return limit.isOmitted || limit.int < 0 ? i64.MAX_VALUE : limit.int;
}

export function replace(a: Value, old: Value, replacement: Value, limit: Value): Value {
  if (!both(a, old, Kind.String) || !replacement.isString || !isIntOrOmitted(limit))
    return NO_SUCH_OVERLOAD;
  const text = a.bytes;
  const out = Buffer.create(sizeOf(text));
  let copied = 0;
  let from = 0;
  for (let left = limitOf(limit); left > 0 && spend(1); left--) {
    const at = indexOf(text, old.bytes, from);
    if (at === NOT_FOUND) break;
    out.append(between(text, copied, at)).append(replacement.bytes);
    copied = at + old.byteCount;
    if (at === sizeOf(text)) break;
    // An empty string is found before each code point, and at the end.
    from = old.byteCount ? copied : at + widthOf(runeAt(text, at));
  }
  return stringValue(out.append(after(text, copied)).bytes);
}

export function split(a: Value, separator: Value, limit: Value): Value {
  if (!both(a, separator, Kind.String) || !isIntOrOmitted(limit)) return NO_SUCH_OVERLOAD;
  const parts = Collection.list();
  const most = limitOf(limit);
  if (most === 0 || a.byteCount + separator.byteCount === 0) return parts.asList();
  let rest = a.bytes;
  while (parts.size + 1 < most && spend(1)) {
    const end = separator.byteCount ? indexOf(rest, separator.bytes) : widthOf(runeAt(rest, 0));
    if (end === NOT_FOUND || end === sizeOf(rest)) break;
    parts.push(stringValue(between(rest, 0, end)));
    rest = after(rest, end + separator.byteCount);
  }
  parts.push(stringValue(rest));
  return parts.asList();
}

export function join(list: Value, separator: Value): Value {
  if (list.kind !== Kind.List || !(separator.isString || separator.isOmitted))
    return NO_SUCH_OVERLOAD;
  const parts = collectionOf(list);
  const out = Buffer.create();
  for (let i = 0; i < parts.size && spend(1); i++) {
    if (!parts.at(i).isString) return NO_SUCH_OVERLOAD;
    if (i > 0) out.append(separator.bytes);
    out.append(parts.at(i).bytes);
  }
  return stringValue(out.bytes);
}

/** Unicode's White_Space property. */
function isWhiteSpace(point: i32): bool {
  if (point <= Char.Space)
    return point === Char.Space || (point >= Char.Tab && point <= Char.CarriageReturn);
  if (point < 0x2000) return point === 0x85 || point === 0xa0 || point === 0x1680;
  return (
    point <= 0x200a ||
    point === 0x2028 ||
    point === 0x2029 ||
    point === 0x202f ||
    point === 0x205f ||
    point === 0x3000
  );
}

export function trim(a: Value): Value {
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  let from = 0;
  let to = 0;
  for (let at = 0; at < sizeOf(text); ) {
    const rune = runeAt(text, at);
    if (to === 0) from = at;
    at += widthOf(rune);
    if (!isWhiteSpace(codePointOf(rune))) to = at;
  }
  return stringValue(between(text, min(from, to), to));
}

/** What follows the backslash in a character's short escape; 0 if it has none. */
export function escapeLetterOf(point: i32): i32 {
  if (point >= Char.Bell && point <= Char.CarriageReturn)
    return ESCAPE_LETTERS.charCodeAt(point - Char.Bell);
  return point === Char.Quote || point === Char.Backslash ? point : 0;
}

export function quote(a: Value): Value {
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const text = textToWalk(a);
  const out = Buffer.create(sizeOf(text) + 2).byte(Char.Quote);
  for (let at = 0; at < sizeOf(text) && !exhausted(); at += widthOf(runeAt(text, at))) {
    const point = codePointOf(runeAt(text, at));
    if (escapeLetterOf(point)) out.byte(Char.Backslash).byte(escapeLetterOf(point));
    else writeCodePoint(out, point);
  }
  return stringValue(out.byte(Char.Quote).bytes);
}

export function reverseString(a: Value): Value {
  const text = textToWalk(a);
  const out = allocateSlice(sizeOf(text));
  for (let at = 0; at < sizeOf(text); ) {
    const width = widthOf(runeAt(text, at));
    memory.copy(startOf(out) + sizeOf(text) - at - width, startOf(text) + at, width);
    at += width;
  }
  return stringValue(out);
}

export function base64Decode(a: Value): Value {
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const bytes = decodeBase64(a.bytes);
  return bytes === MISSING ? INVALID_ARGUMENT : bytesValue(bytes);
}
