// Exact conversion between doubles and decimal digits. The standard library's conversions work
// on UTF-16 and are not correctly rounded.
import { spend } from "../memory/budget";

/** Any double, and any point halfway between two, has fewer significant digits than this. */
const CAPACITY = 800;
const MAX_SHIFT = 56;
/** Room for the digits that one shift carries out at the front. */
const CARRY_DIGITS = 18;
const MANTISSA_BITS = 52;
const EXPONENT_BIAS = 1023;
const MIN_EXPONENT = -1022;
const MAX_EXPONENT = 1023;
/** Integers of 15 digits and powers of ten up to the 22nd are exact doubles. */
const EXACT_DIGITS = 15;
const EXACT_POWER = 22;
/** Past this power of ten, either way, a double is infinite or zero. */
const MAX_POINT = 330;

/** The non-negative number 0.d₁d₂… × 10^point. */
@unmanaged
export class Decimal {
  count: i32;
  point: i32;
  /** Digits other than zero were dropped from the end. */
  truncated: bool;

  static reserve(): Decimal {
    return changetype<Decimal>(heap.alloc(offsetof<Decimal>() + CAPACITY + CARRY_DIGITS));
  }

  private get digits(): usize {
    return changetype<usize>(this) + offsetof<Decimal>();
  }

  /** One decimal digit. Zero outside the stored ones. */
  digit(index: i32): i32 {
    return u32(index) < u32(this.count) ? load<u8>(this.digits + index) : 0;
  }

  clear(): void {
    this.count = 0;
    this.point = 0;
    this.truncated = false;
  }

  copy(other: Decimal): void {
    memory.copy(
      changetype<usize>(this),
      changetype<usize>(other),
      offsetof<Decimal>() + other.count,
    );
  }

  /** Appends a digit and leaves the point alone. */
  push(digit: i32): void {
    if (this.count < CAPACITY) store<u8>(this.digits + this.count++, digit);
    else if (digit) this.truncated = true;
  }

  private trim(): void {
    while (this.count > 0 && this.digit(this.count - 1) === 0) this.count--;
    if (this.count === 0) this.point = 0;
  }

  /** Sets it to the magnitude of a finite double. */
  assign(value: f64): void {
    const bits = reinterpret<u64>(abs(value));
    const biased = i32(bits >> MANTISSA_BITS);
    const hidden: u64 = u64(1) << MANTISSA_BITS;
    this.clear();
    this.prepend((bits & (hidden - 1)) | (biased ? hidden : 0));
    this.scale(max(biased, 1) - EXPONENT_BIAS - MANTISSA_BITS);
  }

  private prepend(carry: u64): void {
    let added = 0;
    for (let rest = carry; rest; rest /= 10) added++;
    memory.copy(this.digits + added, this.digits, this.count);
    let rest = carry;
    for (let i = added - 1; i >= 0; i--, rest /= 10) store<u8>(this.digits + i, u8(rest % 10));
    this.point += added;
    this.count += added;
    for (; this.count > CAPACITY; this.count--)
      if (this.digit(this.count - 1)) this.truncated = true;
    this.trim();
  }

  /** Multiplies by two to the power of `bits`. */
  private scale(bits: i32): void {
    for (let left = abs(bits); left > 0 && this.count > 0; left -= MAX_SHIFT) {
      spend(this.count);
      if (bits > 0) this.shiftLeft(min(left, MAX_SHIFT));
      else this.shiftRight(min(left, MAX_SHIFT));
    }
  }

  private shiftLeft(bits: i32): void {
    let carry: u64 = 0;
    for (let i = this.count - 1; i >= 0; i--) {
      carry += u64(this.digit(i)) << bits;
      store<u8>(this.digits + i, u8(carry % 10));
      carry /= 10;
    }
    this.prepend(carry);
  }

  private shiftRight(bits: i32): void {
    const total = this.count;
    let read = 0;
    let remainder: u64 = 0;
    while (remainder >> bits === 0) remainder = remainder * 10 + this.digit(read++);
    this.point -= read - 1;
    this.count = 0;
    while (remainder || read < total) {
      this.push(i32(remainder >> bits));
      remainder = (remainder & ((u64(1) << bits) - 1)) * 10;
      if (read < total) remainder += load<u8>(this.digits + read++);
    }
    this.trim();
  }

  /** Keeps `kept` digits, rounding half to even. */
  round(kept: i32): void {
    if (kept >= this.count) return;
    const next = this.digit(kept);
    const half = next === 5 && kept + 1 === this.count && !this.truncated;
    const up = half ? this.digit(kept - 1) % 2 === 1 : next >= 5;
    this.count = max(kept, 0);
    this.truncated = false;
    if (up) {
      while (this.digit(this.count - 1) === 9) this.count--;
      if (this.count === 0) this.prepend(1);
      else store<u8>(this.digits + this.count - 1, this.digit(this.count - 1) + 1);
    }
    this.trim();
  }

  private leading(count: i32): u64 {
    let value: u64 = 0;
    for (let i = 0; i < count; i++) value = value * 10 + this.digit(i);
    return value;
  }

  /** The nearest double. It uses up the digits. */
  toDouble(): f64 {
    this.trim();
    if (this.count === 0 || this.point < -MAX_POINT) return 0;
    if (this.point > MAX_POINT) return Infinity;
    const power = this.point - this.count;
    if (this.count <= EXACT_DIGITS && abs(power) <= EXACT_POWER && !this.truncated) {
      let factor: f64 = 1;
      for (let i = abs(power); i > 0; i--) factor *= 10;
      const whole = f64(this.leading(this.count));
      return power < 0 ? whole / factor : whole * factor;
    }
    const exponent = this.normalize();
    if (exponent > MAX_EXPONENT) return Infinity;
    const stored = max(exponent, MIN_EXPONENT);
    this.scale(MANTISSA_BITS + 1 - (stored - exponent));
    this.round(this.point);
    // The mantissa's hidden bit, and any carry out of it, add themselves to the exponent.
    const field = u64(stored - MIN_EXPONENT) << MANTISSA_BITS;
    return reinterpret<f64>(field + this.leading(this.point));
  }

  /** Scales into [0.5, 1), and returns the binary exponent that the number had. */
  private normalize(): i32 {
    let exponent = -1;
    while (this.point > 0) {
      const bits = this.point * 3;
      this.scale(-bits);
      exponent += bits;
    }
    while (this.point < 0 || this.digit(0) < 5) {
      const bits = max(-this.point * 3, 1);
      this.scale(bits);
      exponent -= bits;
    }
    return exponent;
  }
}
