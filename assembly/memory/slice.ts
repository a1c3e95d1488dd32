import { allocate } from "./arena";

/** A run of bytes: its address in the low word and its size in the high one. */
export type Slice = u64;

export const EMPTY: Slice = 0;
/** No slice at all, as opposed to an empty one. */
export const MISSING: Slice = 1;

export const WORD = 8;
/** The bytes in a v128. */
export const LANES = 16;

export function sliceAt(start: usize, size: i32): Slice {
  return u64(start) | (u64(u32(size)) << 32);
}

export function startOf(bytes: Slice): usize {
  return usize(bytes);
}

export function sizeOf(bytes: Slice): i32 {
  return i32(bytes >> 32);
}

export function byteAt(bytes: Slice, index: i32): i32 {
  assert(u32(index) < u32(sizeOf(bytes)));
  return load<u8>(startOf(bytes) + index);
}

/** The byte, or -1 past the end. */
export function peekAt(bytes: Slice, index: i32): i32 {
  return u32(index) < u32(sizeOf(bytes)) ? byteAt(bytes, index) : -1;
}

export function setByteAt(bytes: Slice, index: i32, byte: i32): void {
  assert(u32(index) < u32(sizeOf(bytes)));
  store<u8>(startOf(bytes) + index, byte);
}

export function between(bytes: Slice, from: i32, to: i32): Slice {
  assert(0 <= from && from <= to && to <= sizeOf(bytes));
  return sliceAt(startOf(bytes) + from, to - from);
}

export function after(bytes: Slice, from: i32): Slice {
  return between(bytes, from, sizeOf(bytes));
}

export function allocateSlice(size: i32): Slice {
  return sliceAt(allocate(size), size);
}

/** To memory that does not overlap. `memory.copy` is a call into V8, which short texts do not repay. */
export function copyTo(to: usize, bytes: Slice): void {
  const from = startOf(bytes);
  const size = sizeOf(bytes);
  if (size > 4 * WORD) memory.copy(to, from, size);
  else if (size >= WORD) {
    for (let at = 0; at < size - WORD; at += WORD) store<u64>(to + at, load<u64>(from + at));
    store<u64>(to + size - WORD, load<u64>(from + size - WORD));
  } else if (size >= 4) {
    store<u32>(to, load<u32>(from));
    store<u32>(to + size - 4, load<u32>(from + size - 4));
  } else for (let at = 0; at < size; at++) store<u8>(to + at, load<u8>(from + at));
}

export function copyOf(bytes: Slice): Slice {
  const copy = allocateSlice(sizeOf(bytes));
  copyTo(startOf(copy), bytes);
  return copy;
}

/** A copy outside the arena, which lasts until `heap.free(startOf(copy))`. */
export function lastingCopyOf(bytes: Slice): Slice {
  const start = heap.alloc(sizeOf(bytes));
  memory.copy(start, startOf(bytes), sizeOf(bytes));
  return sliceAt(start, sizeOf(bytes));
}

/** An ASCII literal as bytes. They are never freed, so this is for module constants. */
export function literal(text: string): Slice {
  const bytes = sliceAt(heap.alloc(text.length), text.length);
  for (let i = 0; i < text.length; i++) setByteAt(bytes, i, text.charCodeAt(i));
  return bytes;
}

/** Compares with an ASCII literal, off the hot path. A loop over both would be inlined at each of its many uses. */
export function equalsAscii(bytes: Slice, text: string): bool {
  if (sizeOf(bytes) !== text.length) return false;
  const narrow = allocateSlice(text.length);
  for (let i = 0; i < sizeOf(narrow); i++) setByteAt(narrow, i, text.charCodeAt(i));
  return equal(bytes, narrow);
}

/** Up to 7 bytes as one word. */
function shortWord(start: usize, size: i32): u64 {
  if (size >= 4) return u64(load<u32>(start)) | (u64(load<u32>(start + size - 4)) << 32);
  if (size >= 2) return u64(load<u16>(start)) | (u64(load<u16>(start + size - 2)) << 16);
  return size ? load<u8>(start) : 0;
}

/** Whether the bytes at this address are those of the slice. */
export function equalsAt(start: usize, bytes: Slice): bool {
  const other = startOf(bytes);
  const size = sizeOf(bytes);
  if (size >= WORD) {
    const last = size - WORD;
    for (let at = 0; at < last; at += WORD)
      if (load<u64>(start + at) !== load<u64>(other + at)) return false;
    return load<u64>(start + last) === load<u64>(other + last);
  }
  if (size >= 4)
    return (
      load<u32>(start) === load<u32>(other) &&
      load<u32>(start + size - 4) === load<u32>(other + size - 4)
    );
  for (let at = 0; at < size; at++) if (load<u8>(start + at) !== load<u8>(other + at)) return false;
  return true;
}

export function equal(a: Slice, b: Slice): bool {
  return sizeOf(a) === sizeOf(b) && equalsAt(startOf(a), b);
}

export function startsWith(bytes: Slice, prefix: Slice): bool {
  return sizeOf(prefix) <= sizeOf(bytes) && equalsAt(startOf(bytes), prefix);
}

export function endsWith(bytes: Slice, suffix: Slice): bool {
  const from = sizeOf(bytes) - sizeOf(suffix);
  return from >= 0 && equalsAt(startOf(bytes) + from, suffix);
}

/** Compares secrets, in a time that depends on their sizes alone. */
export function equalInConstantTime(a: Slice, b: Slice): bool {
  if (sizeOf(a) !== sizeOf(b)) return false;
  let wide = i64x2.splat(0);
  let narrow = 0;
  let at = 0;
  for (; at + LANES <= sizeOf(a); at += LANES)
    wide = v128.or(wide, v128.xor(v128.load(startOf(a) + at), v128.load(startOf(b) + at)));
  for (; at < sizeOf(a); at++) narrow |= byteAt(a, at) ^ byteAt(b, at);
  return (narrow | i32(v128.any_true(wide))) === 0;
}

/** Negative, zero or positive, in byte order. */
export function compareBytes(a: Slice, b: Slice): i32 {
  const order = memory.compare(startOf(a), startOf(b), min(sizeOf(a), sizeOf(b)));
  return order ? order : sizeOf(a) - sizeOf(b);
}

const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;

export function hashWord(word: u64): u32 {
  return u32(((word ^ (word >> 32)) * GOLDEN_RATIO) >> 32);
}

export function hashBytes(bytes: Slice): u32 {
  const start = startOf(bytes);
  const size = sizeOf(bytes);
  if (size < WORD) return hashWord(shortWord(start, size) + size);
  const last = size - WORD;
  let hash = u64(size);
  for (let at = 0; at < last; at += WORD) {
    hash = rotl((hash ^ load<u64>(start + at)) * GOLDEN_RATIO, 29);
  }
  return hashWord(hash ^ load<u64>(start + last));
}
