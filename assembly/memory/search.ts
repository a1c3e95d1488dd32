// Finds bytes and separators in a slice.

import { spendOnBytes } from "./budget";
import { after, between, byteAt, equalsAt, LANES, Slice, sizeOf, startOf, WORD } from "./slice";

export const NOT_FOUND = -1;
const BLOCK = 4 * LANES;

function blockHolds(block: usize, wanted: v128): bool {
  const late = v128.or(
    i8x16.eq(v128.load(block, 3 * LANES), wanted),
    i8x16.eq(v128.load(block, 2 * LANES), wanted),
  );
  const early = v128.or(
    i8x16.eq(v128.load(block, LANES), wanted),
    i8x16.eq(v128.load(block), wanted),
  );
  return v128.any_true(v128.or(early, late));
}

/** Quicker than `indexOfByte` on a long text that lacks the byte. */
export function containsByte(bytes: Slice, byte: i32): bool {
  if (sizeOf(bytes) < BLOCK) return indexOfByte(bytes, byte) !== NOT_FOUND;
  const wanted = i8x16.splat(i8(byte));
  const last = startOf(bytes) + sizeOf(bytes) - BLOCK;
  for (let block = startOf(bytes); block < last; block += BLOCK)
    if (inline.always(blockHolds(block, wanted))) return true;
  return inline.always(blockHolds(last, wanted));
}

export function indexOfByte(bytes: Slice, byte: i32, from: i32 = 0): i32 {
  const size = sizeOf(bytes);
  const wanted = i8x16.splat(i8(byte));
  let at = from;
  while (at + BLOCK <= size && !inline.always(blockHolds(startOf(bytes) + at, wanted))) at += BLOCK;
  for (; at < size && size >= LANES; at += LANES) {
    // The last block overlaps the one before it, rather than reading past the end.
    const block = min(at, size - LANES);
    const hits = i8x16.bitmask(i8x16.eq(v128.load(startOf(bytes) + block), wanted)) >> (at - block);
    if (hits) return at + ctz(hits);
  }
  for (; at < size; at++) if (byteAt(bytes, at) === byte) return at;
  return NOT_FOUND;
}

/** The position of the byte, or the slice's size if it has none. */
export function endOfPart(bytes: Slice, separator: i32, from: i32): i32 {
  const at = indexOfByte(bytes, separator, from);
  return at === NOT_FOUND ? sizeOf(bytes) : at;
}

/** What follows the first such separator; empty if there is none. */
export function afterSeparator(text: Slice, separator: i32): Slice {
  return after(text, min(endOfPart(text, separator, 0) + 1, sizeOf(text)));
}

export function beforeSeparator(text: Slice, separator: i32): Slice {
  return between(text, 0, endOfPart(text, separator, 0));
}

/** Finds a substring. Each false start costs steps, so a hostile input runs out of budget rather than time. */
export function indexOf(bytes: Slice, needle: Slice, from: i32 = 0): i32 {
  const size = sizeOf(needle);
  if (size > sizeOf(bytes) - from) return NOT_FOUND;
  if (size === 0) return from;
  const starts = between(bytes, 0, sizeOf(bytes) - size + 1);
  const first = byteAt(needle, 0);
  let at = from;
  while (true) {
    const hit = endOfPart(starts, first, at);
    if (!spendOnBytes(hit - at + size + WORD) || hit === sizeOf(starts)) return NOT_FOUND;
    if (equalsAt(startOf(bytes) + hit, needle)) return hit;
    at = hit + 1;
  }
}
