import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { containsByte } from "../memory/search";
import { byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, digitOf, hexValue, isDigit, isLetter, isOneOf, toUpper } from "./ascii";

export const ESCAPE_BYTES = 3;

/** The byte that the escape at this position stands for, or -1 if no escape is there. */
export function escapeAt(text: Slice, at: i32): i32 {
  if (peekAt(text, at) !== Char.Percent) return -1;
  const high = hexValue(peekAt(text, at + 1));
  const low = hexValue(peekAt(text, at + 2));
  return (high | low) < 0 ? -1 : (high << 4) | low;
}

export function writeEscape(out: Buffer, byte: i32): void {
  out
    .byte(Char.Percent)
    .byte(toUpper(digitOf(byte >> 4)))
    .byte(toUpper(digitOf(byte & 15)));
}

/** As a form is decoded: `+` is a space. */
export function decodeFormText(text: Slice): Slice {
  return containsByte(text, Char.Plus) ? unescaped(text, Char.Space) : decodePercents(text);
}

export function decodePercents(text: Slice): Slice {
  return containsByte(text, Char.Percent) ? unescaped(text, Char.Plus) : text;
}

/** Escapes all but RFC 3986's unreserved characters, so that the text can stand anywhere in a URL. */
export function encodePercents(text: Slice): Slice {
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text) && spend(1); at++) {
    const byte = byteAt(text, at);
    if (isLetter(byte) || isDigit(byte) || isOneOf(byte, "-._~")) out.byte(byte);
    else writeEscape(out, byte);
  }
  return out.bytes;
}

/** A broken escape stays as it is. */
function unescaped(text: Slice, plus: i32): Slice {
  spend(sizeOf(text) / 2);
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text); ) {
    const escaped = escapeAt(text, at);
    const byte = byteAt(text, at);
    out.byte(escaped >= 0 ? escaped : byte === Char.Plus ? plus : byte);
    at += escaped >= 0 ? ESCAPE_BYTES : 1;
  }
  return out.bytes;
}
