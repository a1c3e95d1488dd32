// The spellings that servers take for one key. Go and ASP.NET ignore letter case, protobuf's JSON takes
// `user_id` for `userId`, and PHP reads a dot or a space in a form's name as `_`.

import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { between, byteAt, equal, Slice, sizeOf, startsWith } from "../memory/slice";
import { CASE_BIT, Char, isOneOf } from "../wire/ascii";
import { ASCII_END, codePointOf, runeAt, widthOf, writeCodePoint } from "../wire/utf8";
import { foldedLetter } from "./letter-case";

const FNV_OFFSET: u32 = 0x811c9dc5;
const FNV_PRIME: u32 = 0x01000193;

/** The same for keys that differ only in case. The key must be UTF-8. */
export function folded(key: Slice): Slice {
  const out = Buffer.create(sizeOf(key));
  for (let at = 0; at < sizeOf(key) && spend(1); at += widthOf(runeAt(key, at)))
    writeCodePoint(out, foldedLetter(codePointOf(runeAt(key, at))));
  return out.bytes;
}

function isJoiner(byte: i32): bool {
  return byte === Char.Underscore || byte === Char.Minus;
}

/** The same for keys that differ only in case, or in `_` and `-` after their start. So `_id` is not `id`. */
export function loosely(key: Slice): Slice {
  const text = folded(key);
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text); at++)
    if (at === 0 || !isJoiner(byteAt(text, at))) out.byte(byteAt(text, at));
  return out.bytes;
}

function hashOfLetters(text: Slice, isFolded: bool): u32 {
  let hash = FNV_OFFSET;
  for (let at = 0; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    if (byte >= ASCII_END && !isFolded) return hashOfLetters(folded(text), true);
    if (!isJoiner(byte)) hash = (hash ^ (byte | CASE_BIT)) * FNV_PRIME;
  }
  return hash ^ (hash >> 16);
}

/** The same for keys of which `loosely` gives the same. For ASCII it allocates nothing. */
export function looseHash(key: Slice): u32 {
  return hashOfLetters(key, false);
}

function isFormPunctuation(byte: i32): bool {
  return isOneOf(byte, "[]. ");
}

/** A form's name without what some server drops or replaces in it. */
export function bareName(name: Slice): Slice {
  const text = folded(name);
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    if (byte === Char.Dot && out.size === 0) out.byte(Char.Underscore);
    else if (!isFormPunctuation(byte) && (out.size === 0 || !isJoiner(byte))) out.byte(byte);
  }
  return out.bytes;
}

/** Whether the name sets a part of the field with this bare name, as `user[role]` does of `user`. */
function isPartOf(name: Slice, bare: Slice): bool {
  for (let at = 1; at < sizeOf(name) && spend(1); at++) {
    const byte = byteAt(name, at);
    const ends = byte === Char.OpenBracket || byte === Char.CloseBracket || byte === Char.Dot;
    if (ends && equal(bareName(between(name, 0, at)), bare)) return true;
  }
  return false;
}

/** Whether some server lets these names of a form or a query set the same field. */
export function overlap(a: Slice, b: Slice): bool {
  const first = bareName(a);
  const second = bareName(b);
  if (sizeOf(first) === sizeOf(second)) return equal(first, second);
  return startsWith(first, second)
    ? isPartOf(a, second)
    : startsWith(second, first) && isPartOf(b, first);
}
