// Go's ways of quoting text.
import { spend } from "../../memory/budget";
import { Buffer } from "../../memory/buffer";
import { between, byteAt, Slice, sizeOf } from "../../memory/slice";
import { Char, isDigit, isLetter, isOneOf, upperCase } from "../../wire/ascii";
import { writeEscape } from "../../wire/percent";
import { writeUnsigned } from "../../wire/scanner";
import {
  ASCII_END,
  codePointOf,
  REPLACEMENT,
  runeAt,
  widthOf,
  writeCodePoint,
} from "../../wire/utf8";
import { escapeLetterOf } from "../strings";

export enum Quoting {
  /** `%q`, without the quotes. */
  Go,
  Json,
  Html,
  Js,
  UrlQuery,
}

/** Controls, odd spaces, common format characters and private use. Go also escapes what is unassigned. */
function isUnprintable(point: i32): bool {
  if (point <= 0xa0) return point < Char.Space || point >= Char.Delete;
  if (point >= 0x2000 && point <= 0x206f)
    return point <= 0x200f || (point >= 0x2028 && point <= 0x202f) || point >= 0x205f;
  return (
    point === 0xad ||
    point === 0x1680 ||
    point === 0x3000 ||
    point === 0xfeff ||
    (point >= 0xe000 && point <= 0xf8ff)
  );
}

function writeHexEscape(out: Buffer, prefix: string, point: i32, digits: i32): void {
  writeUnsigned(out.text(prefix), point, 16, digits);
}

/** Each of these returns false for a character that stands as it is. */
function escapeForGo(out: Buffer, point: i32, invalid: bool): bool {
  if (escapeLetterOf(point)) out.byte(Char.Backslash).byte(escapeLetterOf(point));
  else if (invalid || (point < ASCII_END && isUnprintable(point)))
    writeHexEscape(out, "\\x", point, 2);
  else if (isUnprintable(point)) writeHexEscape(out, "\\u", point, 4);
  else return false;
  return true;
}

function escapeForJson(out: Buffer, point: i32): bool {
  if (isOneOf(point, '"\\\b\f\n\r\t')) out.byte(Char.Backslash).byte(escapeLetterOf(point));
  else if (point < Char.Space || isOneOf(point, "<>&\u2028\u2029"))
    writeHexEscape(out, "\\u", point, 4);
  else return false;
  return true;
}

function escapeForJs(out: Buffer, point: i32): bool {
  if (isOneOf(point, "\\'\"")) out.byte(Char.Backslash).byte(point);
  else if (isOneOf(point, "<>&=") || (point !== Char.Delete && isUnprintable(point))) {
    const digits = Buffer.create();
    writeUnsigned(digits, point, 16, 4);
    out.text("\\u").append(upperCase(digits.bytes));
  } else return false;
  return true;
}

function escapeForHtml(out: Buffer, point: i32): bool {
  if (point === Char.Nul) writeCodePoint(out, REPLACEMENT);
  else if (isOneOf(point, "\"'")) {
    writeUnsigned(out.text("&#"), point);
    out.byte(Char.Semicolon);
  } else if (isOneOf(point, "&<>"))
    out.text(point === Char.Ampersand ? "&amp;" : isOneOf(point, "<") ? "&lt;" : "&gt;");
  else return false;
  return true;
}

function escapeForQuery(out: Buffer, character: Slice): bool {
  const first = byteAt(character, 0);
  if (isLetter(first) || isDigit(first) || isOneOf(first, "-_.~")) return false;
  if (first === Char.Space) out.byte(Char.Plus);
  else for (let i = 0; i < sizeOf(character); i++) writeEscape(out, byteAt(character, i));
  return true;
}

function escapeCharacter(out: Buffer, character: Slice, quoting: Quoting): bool {
  const point = codePointOf(runeAt(character, 0));
  const invalid = point === REPLACEMENT && sizeOf(character) === 1;
  switch (quoting) {
    case Quoting.Go:
      return escapeForGo(out, invalid ? byteAt(character, 0) : point, invalid);
    case Quoting.Json:
      if (invalid) out.text("\\ufffd");
      return invalid || escapeForJson(out, point);
    case Quoting.Html:
      return escapeForHtml(out, point);
    case Quoting.Js:
      return escapeForJs(out, point);
    default:
      return escapeForQuery(out, character);
  }
}

export function writeEscaped(out: Buffer, text: Slice, quoting: Quoting): Buffer {
  for (let at = 0; at < sizeOf(text) && spend(1); ) {
    const character = between(text, at, at + widthOf(runeAt(text, at)));
    if (!escapeCharacter(out, character, quoting)) out.append(character);
    at += sizeOf(character);
  }
  return out;
}

export function writeQuoted(out: Buffer, text: Slice, quoting: Quoting): Buffer {
  return writeEscaped(out.byte(Char.Quote), text, quoting).byte(Char.Quote);
}
