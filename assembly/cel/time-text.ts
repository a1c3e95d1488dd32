// Timestamps as RFC 3339, and durations as Go writes them.
import { Buffer } from "../memory/buffer";
import { byteAt, equalsAscii, Slice, sizeOf } from "../memory/slice";
import { Char, isDigit } from "../wire/ascii";
import {
  CivilTime,
  daysInMonth,
  daysSinceEpoch,
  NANOS_PER_SECOND,
  SECONDS_PER_DAY,
  SECONDS_PER_HOUR,
  SECONDS_PER_MINUTE,
} from "../wire/calendar";
import { Scanner, writeUnsigned } from "../wire/scanner";
import { INVALID_ARGUMENT, OVERFLOW } from "./errors";
import { durationValue, timestampValue } from "./time";
import { Value } from "./value";

const NANO_DIGITS = 9;

/** The part of `unit` that these digits after a point stand for, rounded down. */
function fractionOf(unit: u64, digits: Slice): u64 {
  let part: u64 = 0;
  for (let i = sizeOf(digits) - 1; i >= 0; i--)
    part = (part + unit * (byteAt(digits, i) - Char.Zero)) / 10;
  return part;
}

function scanHoursAndMinutes(scanner: Scanner): i32 {
  const hours = scanner.fixed(2, 0, 23);
  scanner.expect(Char.Colon);
  return hours * SECONDS_PER_HOUR + scanner.fixed(2, 0, 59) * SECONDS_PER_MINUTE;
}

export function parseTimestamp(text: Slice): Value {
  const scanner = Scanner.over(text);
  const year = scanner.fixed(4, 0, 9999);
  scanner.expect(Char.Minus);
  const month = scanner.fixed(2, 1, 12);
  scanner.expect(Char.Minus);
  const day = scanner.fixed(2, 1, daysInMonth(year, month));
  scanner.expect(Char.UpperT);
  let seconds =
    i64(daysSinceEpoch(year, month, day)) * SECONDS_PER_DAY + scanHoursAndMinutes(scanner);
  scanner.expect(Char.Colon);
  seconds += scanner.fixed(2, 0, 59);
  let nanos: u64 = 0;
  if (scanner.accept(Char.Dot)) {
    if (!isDigit(scanner.peek())) return INVALID_ARGUMENT;
    nanos = fractionOf(NANOS_PER_SECOND, scanner.digits());
  }
  if (scanner.accept(Char.Plus)) seconds -= scanHoursAndMinutes(scanner);
  else if (scanner.accept(Char.Minus)) seconds += scanHoursAndMinutes(scanner);
  else scanner.expect(Char.UpperZ);
  return scanner.complete ? timestampValue(seconds, nanos) : INVALID_ARGUMENT;
}

/** Nanoseconds in the unit, or 0 if none is there. */
function scanUnit(scanner: Scanner): u64 {
  if (scanner.acceptWord("ns")) return 1;
  // Micro has two signs in Unicode; these are their UTF-8 bytes.
  if (
    scanner.acceptWord("us") ||
    scanner.acceptWord("\xc2\xb5s") ||
    scanner.acceptWord("\xce\xbcs")
  )
    return 1000;
  if (scanner.acceptWord("ms")) return 1_000_000;
  if (scanner.acceptWord("s")) return NANOS_PER_SECOND;
  if (scanner.acceptWord("m")) return NANOS_PER_SECOND * SECONDS_PER_MINUTE;
  return scanner.acceptWord("h") ? NANOS_PER_SECOND * SECONDS_PER_HOUR : 0;
}

export function parseDuration(text: Slice): Value {
  if (equalsAscii(text, "0") || equalsAscii(text, "+0") || equalsAscii(text, "-0"))
    return durationValue(0);
  const scanner = Scanner.over(text);
  const negative = scanner.minus();
  const most = u64(i64.MAX_VALUE) + u64(negative);
  let total: u64 = 0;
  do {
    const hasWhole = isDigit(scanner.peek());
    const whole = hasWhole ? scanner.unsigned() : 0;
    const fraction = scanner.accept(Char.Dot) ? scanner.digits() : 0;
    const unit = scanUnit(scanner);
    if (unit === 0 || (!hasWhole && sizeOf(fraction) === 0)) return INVALID_ARGUMENT;
    if (scanner.failed || whole > (most - total) / unit) return OVERFLOW;
    total += whole * unit + fractionOf(unit, fraction);
    if (total > most) return OVERFLOW;
  } while (!scanner.done);
  return durationValue(negative ? -total : total);
}

function writeNanos(out: Buffer, nanos: u64): void {
  if (nanos === 0) return;
  let digits = NANO_DIGITS;
  let rest = nanos;
  for (; rest % 10 === 0; rest /= 10) digits--;
  writeUnsigned(out.byte(Char.Dot), rest, 10, digits);
}

export function writeTimestamp(out: Buffer, timestamp: Value): void {
  const time = CivilTime.at(timestamp.int);
  writeUnsigned(out, time.year, 10, 4);
  writeUnsigned(out.byte(Char.Minus), time.month, 10, 2);
  writeUnsigned(out.byte(Char.Minus), time.day, 10, 2);
  writeUnsigned(out.byte(Char.UpperT), time.hour, 10, 2);
  writeUnsigned(out.byte(Char.Colon), time.minute, 10, 2);
  writeUnsigned(out.byte(Char.Colon), time.second, 10, 2);
  writeNanos(out, timestamp.extra);
  out.byte(Char.UpperZ);
}

export function writeDuration(out: Buffer, nanos: i64): void {
  if (nanos < 0) out.byte(Char.Minus);
  const magnitude = u64(nanos < 0 ? -nanos : nanos);
  writeUnsigned(out, magnitude / u64(NANOS_PER_SECOND));
  writeNanos(out, magnitude % u64(NANOS_PER_SECOND));
  out.byte(Char.S);
}
