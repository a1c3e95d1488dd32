// A byte that is not valid UTF-8 counts as one code point, U+FFFD, as it does in Go.

import { Buffer } from "../memory/buffer";
import { byteAt, LANES, peekAt, Slice, sizeOf, startOf } from "../memory/slice";

export const REPLACEMENT = 0xfffd;
export const ASCII_END = 0x80;
export const MAX_CODE_POINT = 0x10ffff;

const CONTINUATION = 0x80;
const PAYLOAD_BITS = 6;
const PAYLOAD_MASK = 0x3f;
const WIDTH_BITS = 3;

/** A code point together with the number of bytes that it took. */
export type Rune = i32;

export function codePointOf(rune: Rune): i32 {
  return rune >> WIDTH_BITS;
}

export function widthOf(rune: Rune): i32 {
  return rune & ((1 << WIDTH_BITS) - 1);
}

const INVALID: Rune = (REPLACEMENT << WIDTH_BITS) | 1;

export function isSurrogate(codePoint: i32): bool {
  return codePoint >= 0xd800 && codePoint <= 0xdfff;
}

function encodedWidth(codePoint: i32): i32 {
  if (codePoint < ASCII_END) return 1;
  if (codePoint < 0x800) return 2;
  return codePoint < 0x10000 ? 3 : 4;
}

export function runeAt(text: Slice, at: i32): Rune {
  const lead = byteAt(text, at);
  return lead < ASCII_END ? (lead << WIDTH_BITS) | 1 : longRuneAt(text, at, lead);
}

function longRuneAt(text: Slice, at: i32, lead: i32): Rune {
  const width = clz(~(lead << 24));
  if (width < 2 || width > 4) return INVALID;
  let codePoint = lead & (0x7f >> width);
  for (let i = 1; i < width; i++) {
    const byte = peekAt(text, at + i);
    if ((byte & ~PAYLOAD_MASK) !== CONTINUATION) return INVALID;
    codePoint = (codePoint << PAYLOAD_BITS) | (byte & PAYLOAD_MASK);
  }
  if (encodedWidth(codePoint) !== width || codePoint > MAX_CODE_POINT) return INVALID;
  return isSurrogate(codePoint) ? INVALID : (codePoint << WIDTH_BITS) | width;
}

export function writeCodePoint(out: Buffer, codePoint: i32): void {
  const width = encodedWidth(codePoint);
  let shift = (width - 1) * PAYLOAD_BITS;
  out.byte(width === 1 ? codePoint : (0xff00 >> width) | (codePoint >> shift));
  while (shift > 0) {
    shift -= PAYLOAD_BITS;
    out.byte(CONTINUATION | ((codePoint >> shift) & PAYLOAD_MASK));
  }
}

/** The position of the next byte that is not valid UTF-8, or the text's size. */
export function endOfValidUtf8(text: Slice, from: i32): i32 {
  let at = from;
  while (at < sizeOf(text)) {
    if (at + LANES <= sizeOf(text) && !i8x16.bitmask(v128.load(startOf(text) + at))) at += LANES;
    else if (byteAt(text, at) < ASCII_END) at++;
    else if (runeAt(text, at) === INVALID) break;
    else at += widthOf(runeAt(text, at));
  }
  return at;
}

export function isValidUtf8(text: Slice): bool {
  return endOfValidUtf8(text, 0) === sizeOf(text);
}

export function countCodePoints(text: Slice): i32 {
  let count = 0;
  for (let at = 0; at < sizeOf(text); at += widthOf(runeAt(text, at))) count++;
  return count;
}

/** The byte offset of code point number `index`, which may be one past the last; else -1. */
export function offsetOfCodePoint(text: Slice, index: i64): i32 {
  let at = 0;
  let left = index;
  for (; left > 0 && at < sizeOf(text); left--) at += widthOf(runeAt(text, at));
  return left === 0 ? at : -1;
}
