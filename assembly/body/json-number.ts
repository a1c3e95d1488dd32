// A body's numbers. A rule must not see 100 where a server sees a little more.

import { Numbers, numberValue } from "../cel/json";
import { doubleValue, intValue, Value } from "../cel/value";
import { Kind } from "../format/program";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Char, isDigit, toLower } from "../wire/ascii";

/** Any decimal of this many digits is the only one of its length that gives its double. */
const SURE_DIGITS = 15;
/** From here on, a double's neighbours are more than one apart. */
const LEAST_SPARSE: f64 = 9007199254740992;
const LEAST_OF_16_DIGITS: f64 = 1e15;

/** For a decimal with no exponent and few digits, as most are. Null for any other. */
function shortNumber(text: Slice): Value | null {
  const isNegative = byteAt(text, 0) === Char.Minus;
  if (sizeOf(text) > SURE_DIGITS) return null;
  let digits: i64 = 0;
  let scale: f64 = 0;
  for (let at = isNegative ? 1 : 0; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    if (byte === Char.Dot) scale = 1;
    else if (!isDigit(byte)) return null;
    else {
      digits = digits * 10 + (byte - Char.Zero);
      scale *= 10;
    }
  }
  if (!scale) return intValue(isNegative ? -digits : digits);
  // Both are exact, so the one division rounds rightly.
  return doubleValue((isNegative ? -f64(digits) : f64(digits)) / scale);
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
export function bodyNumber(text: Slice): Value | null {
  const short = shortNumber(text);
  if (short) return short;
  const value = numberValue(text, Numbers.Exact);
  if (value.kind !== Kind.Double) return value;
  const double = value.double;
  return isFinite(double) && (double !== trunc(double) || isAsWritten(text, double)) ? value : null;
}
