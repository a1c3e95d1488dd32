// The ways in which a server behind us might read a path.

import { PathReading } from "../format/readings";
import { Buffer } from "../memory/buffer";
import { beforeSeparator } from "../memory/search";
import { after, byteAt, equal, LANES, peekAt, Slice, sizeOf, startOf } from "../memory/slice";
import { CASE_BIT, Char, isDigit, isLetter, isOneOf, toUpper } from "../wire/ascii";
import { ESCAPE_BYTES, escapeAt, writeEscape } from "../wire/percent";

/** RFC 3986's `pchar` without escapes, and without `;`, which would start a parameter. */
const SEGMENT_CHARS = memory.data(256);

for (let byte = 0; byte < 256; byte++) {
  store<bool>(
    SEGMENT_CHARS + byte,
    isLetter(byte) || isDigit(byte) || isOneOf(byte, "-._~!$&'()*+,=:@"),
  );
}

function isSegmentChar(byte: i32): bool {
  return load<bool>(SEGMENT_CHARS + byte);
}

function isSeparator(byte: i32): bool {
  return byte === Char.Slash || byte === Char.Backslash;
}

function isCanonicalEscape(path: Slice, at: i32): bool {
  const byte = escapeAt(path, at);
  if (byte < 0 || isSegmentChar(byte) || isSeparator(byte) || byte === Char.Semicolon) return false;
  const high = byteAt(path, at + 1);
  const low = byteAt(path, at + 2);
  return high === toUpper(high) && low === toUpper(low);
}

function isBareDotSegment(path: Slice, at: i32): bool {
  const next = peekAt(path, peekAt(path, at + 1) === Char.Dot ? at + 2 : at + 1);
  return next < 0 || next === Char.Slash || next === Char.Question;
}

function lanesBetween(bytes: v128, low: i32, high: i32): v128 {
  return i8x16.le_u(i8x16.sub(bytes, i8x16.splat(i8(low))), i8x16.splat(i8(high - low)));
}

function lanesOf(bytes: v128, byte: i32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

/** Passes over whole blocks of letters, digits and `-./_` in which no `/` or `.` follows a `/`. */
function skipPlainBlocks(target: Slice): i32 {
  let at = 0;
  for (; at + LANES < sizeOf(target); at += LANES) {
    const bytes = v128.load(startOf(target) + at);
    const next = v128.load(startOf(target) + at + 1);
    const letters = lanesBetween(v128.or(bytes, i8x16.splat(i8(CASE_BIT))), Char.A, Char.Z);
    const others = v128.or(
      lanesBetween(bytes, Char.Minus, Char.Nine),
      lanesOf(bytes, Char.Underscore),
    );
    const doubtful = v128.and(lanesOf(bytes, Char.Slash), lanesBetween(next, Char.Dot, Char.Slash));
    if (!i8x16.all_true(v128.andnot(v128.or(letters, others), doubtful))) break;
  }
  return at;
}

/**
 * The one scan that an ordinary request pays. Returns where the path ends in `:path` if it is
 * sure to have one reading and no dot segment, and -1 if it needs a closer look.
 */
export function endOfOrdinaryPath(target: Slice): i32 {
  if (peekAt(target, 0) !== Char.Slash) return -1;
  for (let at = skipPlainBlocks(target); at < sizeOf(target); at++) {
    const byte = byteAt(target, at);
    if (isSegmentChar(byte)) continue;
    if (byte === Char.Slash) {
      const next = peekAt(target, at + 1);
      if (next === Char.Slash || (next === Char.Dot && isBareDotSegment(target, at + 1))) return -1;
    } else if (byte === Char.Question) return at;
    else if (!isCanonicalEscape(target, at)) return -1;
  }
  return sizeOf(target);
}

/** `.` or `..` as a segment, with any of its characters escaped, with parameters or without. */
export function hasDotSegment(path: Slice): bool {
  let dots = 0;
  let onlyDots = true;
  for (let at = 0; at <= sizeOf(path); ) {
    const escaped = escapeAt(path, at);
    const byte = escaped >= 0 ? escaped : peekAt(path, at);
    at += escaped >= 0 ? ESCAPE_BYTES : 1;
    const ends = byte < 0 || isSeparator(byte);
    if ((ends || byte === Char.Semicolon) && onlyDots && (dots === 1 || dots === 2)) return true;
    dots = ends ? 0 : dots + 1;
    onlyDots = ends || (onlyDots && byte === Char.Dot);
  }
  return false;
}

function canonicalPath(path: Slice, decodeSlashes: bool): Buffer {
  const out = Buffer.create(sizeOf(path));
  let inParameters = false;
  let afterSlash = false;
  for (let at = 0; at < sizeOf(path); ) {
    const escaped = escapeAt(path, at);
    const raw = escaped < 0;
    const byte = raw ? byteAt(path, at) : escaped;
    at += raw ? 1 : ESCAPE_BYTES;
    if (isSeparator(byte) && (raw || decodeSlashes)) {
      if (!afterSlash) out.byte(Char.Slash);
      afterSlash = true;
      inParameters = false;
    } else if (raw && byte === Char.Semicolon) inParameters = true;
    else if (!inParameters) {
      afterSlash = false;
      if (isSegmentChar(byte)) out.byte(byte);
      else writeEscape(out, byte);
    }
  }
  return out;
}

export function withoutQuery(target: Slice): Slice {
  return beforeSeparator(target, Char.Question);
}

/** `:path` in a canonical reading, its query untouched. If nothing changes, the very same slice. */
export function canonicalTarget(target: Slice, reading: PathReading): Slice {
  const path = withoutQuery(target);
  const canonical = canonicalPath(path, reading === PathReading.SlashesDecoded);
  return equal(canonical.bytes, path)
    ? target
    : canonical.append(after(target, sizeOf(path))).bytes;
}
