// The tokens of RFC 8259. Bad text fails the scanner.

import { Buffer } from "../memory/buffer";
import { between, byteAt, LANES, Slice, sizeOf, startOf } from "../memory/slice";
import { Char, hexValue, isBlank, toLower } from "./ascii";
import { scanUnsignedDouble } from "./double";
import { Scanner } from "./scanner";
import { isSurrogate, REPLACEMENT, writeCodePoint } from "./utf8";

const HIGH_SURROGATE = 0xd800;
const LOW_SURROGATE = 0xdc00;
const SURROGATE_BITS = 10;

export function skipJsonSpace(scanner: Scanner): void {
  for (
    let byte = scanner.peek();
    isBlank(byte) || byte === Char.LineFeed || byte === Char.CarriageReturn;
    byte = scanner.peek()
  ) {
    scanner.at++;
  }
}

function scanCodeUnit(scanner: Scanner): i32 {
  let unit = 0;
  for (let i = 0; i < 4; i++) {
    const digit = hexValue(scanner.next());
    if (digit < 0) scanner.failed = true;
    unit = (unit << 4) | (digit & 15);
  }
  return unit;
}

/** Half of a surrogate pair becomes U+FFFD. */
function scanUnicodeEscape(scanner: Scanner): i32 {
  const unit = scanCodeUnit(scanner);
  if (!isSurrogate(unit)) return unit;
  const resume = scanner.at;
  if (unit < LOW_SURROGATE && scanner.acceptWord("\\u")) {
    const low = scanCodeUnit(scanner) - LOW_SURROGATE;
    if (low >> SURROGATE_BITS === 0)
      return 0x10000 + ((unit - HIGH_SURROGATE) << SURROGATE_BITS) + low;
  }
  scanner.at = resume;
  scanner.sawLoneSurrogate = true;
  return REPLACEMENT;
}

function scanEscape(scanner: Scanner): i32 {
  const letter = scanner.next();
  switch (letter) {
    case Char.B:
      return Char.Backspace;
    case Char.F:
      return Char.FormFeed;
    case Char.N:
      return Char.LineFeed;
    case Char.R:
      return Char.CarriageReturn;
    case Char.T:
      return Char.Tab;
    case Char.U:
      return scanUnicodeEscape(scanner);
    case Char.Quote:
    case Char.Slash:
    case Char.Backslash:
      return letter;
    default:
      scanner.failed = true;
      return REPLACEMENT;
  }
}

/** A bit for each quote, backslash and control character. */
function endsOfPlainRun(bytes: v128): i32 {
  const marks = v128.or(
    i8x16.eq(bytes, i8x16.splat(i8(Char.Quote))),
    i8x16.eq(bytes, i8x16.splat(i8(Char.Backslash))),
  );
  return i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(i8(Char.Space)))));
}

function scanPlainRun(scanner: Scanner): Slice {
  const text = scanner.text;
  const from = scanner.at;
  let at = from;
  for (; at + LANES <= sizeOf(text); at += LANES) {
    const ends = endsOfPlainRun(v128.load(startOf(text) + at));
    if (!ends) continue;
    scanner.at = at + ctz(ends);
    return between(text, from, scanner.at);
  }
  for (; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    if (byte === Char.Quote || byte === Char.Backslash || byte < Char.Space) break;
  }
  scanner.at = at;
  return between(text, from, at);
}

export function scanJsonString(scanner: Scanner): Slice {
  scanner.expect(Char.Quote);
  const plain = inline.always(scanPlainRun(scanner));
  return scanner.accept(Char.Quote) ? plain : scanEscapedRest(scanner, plain);
}

function scanEscapedRest(scanner: Scanner, plain: Slice): Slice {
  const out = Buffer.create().append(plain);
  while (!scanner.failed && scanner.accept(Char.Backslash)) {
    writeCodePoint(out, scanEscape(scanner));
    out.append(scanPlainRun(scanner));
  }
  scanner.expect(Char.Quote);
  return out.bytes;
}

/** The text of a number, checked against JSON's grammar. */
export function scanJsonNumber(scanner: Scanner): Slice {
  const from = scanner.at;
  scanner.accept(Char.Minus);
  const whole = scanner.digits();
  if (sizeOf(whole) === 0 || (sizeOf(whole) > 1 && byteAt(whole, 0) === Char.Zero))
    scanner.failed = true;
  if (scanner.accept(Char.Dot) && sizeOf(scanner.digits()) === 0) scanner.failed = true;
  if (toLower(scanner.peek()) === Char.E) {
    scanner.at++;
    scanner.minus();
    if (sizeOf(scanner.digits()) === 0) scanner.failed = true;
  }
  return between(scanner.text, from, scanner.at);
}

/** Infinite if the number is too large. */
export function jsonNumberToDouble(text: Slice): f64 {
  const scanner = Scanner.over(text);
  const negative = scanner.minus();
  const magnitude = scanUnsignedDouble(scanner);
  return negative ? -magnitude : magnitude;
}
