import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { indexOfByte, NOT_FOUND } from "../memory/search";
import { byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, digitOf, hexValue, toUpper } from "./ascii";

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

/** As a form is decoded: `+` is a space, and a broken escape stays as it is. */
export function decodeFormText(text: Slice): Slice {
  if (indexOfByte(text, Char.Percent) === NOT_FOUND && indexOfByte(text, Char.Plus) === NOT_FOUND) {
    return text;
  }
  spend(sizeOf(text) / 2);
  const out = Buffer.create(sizeOf(text));
  for (let at = 0; at < sizeOf(text); ) {
    const escaped = escapeAt(text, at);
    const byte = byteAt(text, at);
    out.byte(escaped >= 0 ? escaped : byte === Char.Plus ? Char.Space : byte);
    at += escaped >= 0 ? ESCAPE_BYTES : 1;
  }
  return out.bytes;
}
