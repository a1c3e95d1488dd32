// A body's numbers. A rule must not see 100 where a server sees a little more.

import { Numbers, numberValue } from "../cel/json";
import { doubleValue, intValue, Value } from "../cel/value";
import { Kind } from "../format/program";
import { after, byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, isDigit, toLower } from "../wire/ascii";
import { scanJsonNumber } from "../wire/json-text";
import { Scanner } from "../wire/scanner";

/** Any decimal of this many digits is the only one of its length that gives its double. */
const SURE_DIGITS = 15;
/** From here on, a double's neighbours are more than one apart. */
const LEAST_SPARSE: f64 = 9007199254740992;
const LEAST_OF_16_DIGITS: f64 = 1e15;

/** Scans a decimal that has no sign, no exponent and few digits, as most have. For any other it gives null, and scans nothing. */
function scanShortNumber(scanner: Scanner): Value | null {
  const text = after(scanner.text, scanner.at);
  const end = min(sizeOf(text), SURE_DIGITS);
  let digits: i64 = 0;
  let scale: i64 = 0;
  let size = 0;
  for (; size < end; size++) {
    const byte = byteAt(text, size);
    if (isDigit(byte)) {
      digits = digits * 10 + (byte - Char.Zero);
      scale *= 10;
    } else if (byte === Char.Dot && !scale && size > 0) scale = 1;
    else break;
  }
  const hasLeadingZero = peekAt(text, 0) === Char.Zero && isDigit(peekAt(text, 1));
  const goesOn = size === SURE_DIGITS || toLower(peekAt(text, size)) === Char.E;
  if (size === 0 || scale === 1 || hasLeadingZero || goesOn) return null;
  scanner.at += size;
  // Both are exact, so the one division rounds rightly.
  return scale ? doubleValue(f64(digits) / f64(scale)) : intValue(digits);
}

/** Whether a whole double is what the text says, and not what it was rounded to. */
function isAsWritten(text: Slice, whole: f64): bool {
  let significant = 0;
  let counted = 0;
  for (let at = 0; at < sizeOf(text) && toLower(byteAt(text, at)) !== Char.E; at++) {
    const byte = byteAt(text, at);
    if (isDigit(byte) && (counted > 0 || byte !== Char.Zero)) counted++;
    if (isDigit(byte) && byte !== Char.Zero) significant = counted;
  }
  if (whole === 0) return significant === 0;
  const hasOneDigitMore = significant === SURE_DIGITS + 1 && abs(whole) >= LEAST_OF_16_DIGITS;
  return significant <= SURE_DIGITS || (hasOneDigitMore && abs(whole) < LEAST_SPARSE);
}

/** An int or a uint if it is written as one and fits, and else a double. Null if that would hide a difference. */
export function scanBodyNumber(scanner: Scanner): Value | null {
  const short = scanShortNumber(scanner);
  if (short) return short;
  const text = scanJsonNumber(scanner);
  if (scanner.failed) return null;
  const value = numberValue(text, Numbers.Exact);
  if (value.kind !== Kind.Double) return value;
  const double = value.double;
  return isFinite(double) && (double !== trunc(double) || isAsWritten(text, double)) ? value : null;
}
