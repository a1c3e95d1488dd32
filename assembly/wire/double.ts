import { Buffer } from "../memory/buffer";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Char, toLower } from "./ascii";
import { Decimal } from "./decimal";
import { Scanner, writeUnsigned } from "./scanner";

/** As a precision: the fewest digits that read back as the same double. */
export const SHORTEST = -1;

const MAX_DIGITS = 17;
const HUGE_EXPONENT = 100_000_000;
/** Go's `%g` writes an exponent outside these powers of ten. */
const LEAST_PLAIN_POWER = -4;
const MOST_PLAIN_POWER = 5;

const decimal = Decimal.reserve();
const trial = Decimal.reserve();

function pushDigits(digits: Slice): void {
  for (let i = 0; i < sizeOf(digits); i++) {
    const digit = byteAt(digits, i) - Char.Zero;
    if (digit === 0 && decimal.count === 0) decimal.point--;
    else decimal.push(digit);
  }
}

/** Digits with an optional point and exponent. Too large a number fails the scanner. */
export function scanUnsignedDouble(scanner: Scanner): f64 {
  const whole = scanner.digits();
  const fraction = scanner.accept(Char.Dot) ? scanner.digits() : 0;
  if (sizeOf(whole) + sizeOf(fraction) === 0) scanner.failed = true;
  decimal.clear();
  decimal.point = sizeOf(whole);
  pushDigits(whole);
  pushDigits(fraction);
  if (toLower(scanner.peek()) === Char.E) {
    scanner.at++;
    const negative = scanner.minus();
    const exponent = i32(min(scanner.unsigned(), u64(HUGE_EXPONENT)));
    decimal.point += negative ? -exponent : exponent;
  }
  const value = decimal.toDouble();
  if (!isFinite(value)) scanner.failed = true;
  return value;
}

function begin(out: Buffer, value: f64, precision: i32): void {
  if (reinterpret<i64>(value) < 0) out.byte(Char.Minus);
  decimal.assign(value);
  if (precision !== SHORTEST) return;
  let digits = 1;
  for (; digits < min(decimal.count, MAX_DIGITS); digits++) {
    trial.copy(decimal);
    trial.round(digits);
    if (trial.toDouble() === abs(value)) break;
  }
  decimal.round(digits);
}

function writeFraction(out: Buffer, from: i32, precision: i32): void {
  const places = precision === SHORTEST ? decimal.count - from : precision;
  if (places > 0) out.byte(Char.Dot);
  for (let i = 0; i < places; i++) out.byte(Char.Zero + decimal.digit(from + i));
}

function endFixed(out: Buffer, precision: i32): void {
  if (decimal.point <= 0) out.byte(Char.Zero);
  for (let i = 0; i < decimal.point; i++) out.byte(Char.Zero + decimal.digit(i));
  writeFraction(out, decimal.point, precision);
}

function endScientific(out: Buffer, precision: i32): void {
  out.byte(Char.Zero + decimal.digit(0));
  writeFraction(out, 1, precision);
  const power = decimal.count ? decimal.point - 1 : 0;
  writeUnsigned(out.text(power < 0 ? "e-" : "e+"), abs(power), 10, 2);
}

/** `%f` of a finite double. */
export function writeFixed(out: Buffer, value: f64, precision: i32): void {
  begin(out, value, precision);
  if (precision !== SHORTEST) decimal.round(decimal.point + precision);
  endFixed(out, precision);
}

/** `%e` of a finite double. */
export function writeScientific(out: Buffer, value: f64, precision: i32): void {
  begin(out, value, precision);
  if (precision !== SHORTEST) decimal.round(precision + 1);
  endScientific(out, precision);
}

/** Go's `%g`. */
export function writeGeneral(out: Buffer, value: f64): void {
  if (!isFinite(value)) {
    out.text(isNaN(value) ? "NaN" : value > 0 ? "+Inf" : "-Inf");
    return;
  }
  begin(out, value, SHORTEST);
  const power = decimal.point - 1;
  if (power < LEAST_PLAIN_POWER || power > MOST_PLAIN_POWER) endScientific(out, SHORTEST);
  else endFixed(out, SHORTEST);
}
