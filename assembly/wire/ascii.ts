import { spendOnBytes } from "../memory/budget";
import { between, byteAt, copyOf, Slice, setByteAt, sizeOf } from "../memory/slice";

export enum Char {
  Nul = 0x00,
  Bell = 0x07,
  Backspace = 0x08,
  Tab = 0x09,
  LineFeed = 0x0a,
  FormFeed = 0x0c,
  CarriageReturn = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Hash = 0x23,
  Percent = 0x25,
  Ampersand = 0x26,
  Star = 0x2a,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  Semicolon = 0x3b,
  Equals = 0x3d,
  Question = 0x3f,
  UpperA = 0x41,
  UpperT = 0x54,
  UpperX = 0x58,
  UpperZ = 0x5a,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  Underscore = 0x5f,
  A = 0x61,
  B = 0x62,
  D = 0x64,
  E = 0x65,
  F = 0x66,
  H = 0x68,
  I = 0x69,
  K = 0x6b,
  M = 0x6d,
  N = 0x6e,
  O = 0x6f,
  Q = 0x71,
  R = 0x72,
  S = 0x73,
  T = 0x74,
  U = 0x75,
  V = 0x76,
  X = 0x78,
  Z = 0x7a,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
  Delete = 0x7f,
}

export const CASE_BIT = 0x20;
const LETTERS: u32 = 26;

export function isDigit(byte: i32): bool {
  return u32(byte - Char.Zero) < 10;
}

export function isLetter(byte: i32): bool {
  return u32((byte | CASE_BIT) - Char.A) < LETTERS;
}

export function isBlank(byte: i32): bool {
  return byte === Char.Space || byte === Char.Tab;
}

export function isOneOf(byte: i32, characters: string): bool {
  for (let i = 0; i < characters.length; i++) if (characters.charCodeAt(i) === byte) return true;
  return false;
}

/** RFC 9110's `tchar`. */
export function isTokenChar(byte: i32): bool {
  return isLetter(byte) || isDigit(byte) || isOneOf(byte, "-_.!#$%&'*+^`|~");
}

export function toLower(byte: i32): i32 {
  return u32(byte - Char.UpperA) < LETTERS ? byte | CASE_BIT : byte;
}

export function toUpper(byte: i32): i32 {
  return u32(byte - Char.A) < LETTERS ? byte & ~CASE_BIT : byte;
}

/** -1 if the byte is no hexadecimal digit. */
export function hexValue(byte: i32): i32 {
  if (isDigit(byte)) return byte - Char.Zero;
  const letter = toLower(byte) - Char.A;
  return u32(letter) < 6 ? letter + 10 : -1;
}

export function digitOf(value: i32): i32 {
  return value < 10 ? Char.Zero + value : Char.A + value - 10;
}

function changeCase(text: Slice, upper: bool): Slice {
  spendOnBytes(sizeOf(text) * 4);
  let result = text;
  for (let i = 0; i < sizeOf(text); i++) {
    const byte = byteAt(text, i);
    const changed = upper ? toUpper(byte) : toLower(byte);
    if (changed === byte) continue;
    if (result === text) result = copyOf(text);
    setByteAt(result, i, changed);
  }
  return result;
}

export function lowerCase(text: Slice): Slice {
  return changeCase(text, false);
}

export function upperCase(text: Slice): Slice {
  return changeCase(text, true);
}

export function trimBlanks(text: Slice): Slice {
  let from = 0;
  let to = sizeOf(text);
  while (from < to && isBlank(byteAt(text, from))) from++;
  while (from < to && isBlank(byteAt(text, to - 1))) to--;
  return between(text, from, to);
}
