import { create } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { between, byteAt, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, digitOf, isDigit } from "./ascii";

/** A cursor over text. A failed expectation sets `failed`, to be checked once at the end. */
@unmanaged
export class Scanner {
  text: Slice;
  at: i32;
  failed: bool;
  /** An escape in a JSON string was half of a surrogate pair. */
  sawLoneSurrogate: bool;

  static over(text: Slice): Scanner {
    const scanner = create<Scanner>();
    scanner.text = text;
    return scanner;
  }

  get done(): bool {
    return this.at >= sizeOf(this.text);
  }

  /** All of the text was read, and every expectation held. */
  get complete(): bool {
    return this.done && !this.failed;
  }

  /** The next byte, or -1 at the end. */
  peek(): i32 {
    return peekAt(this.text, this.at);
  }

  next(): i32 {
    if (!this.done) return byteAt(this.text, this.at++);
    this.failed = true;
    return -1;
  }

  accept(byte: i32): bool {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  acceptWord(word: string): bool {
    for (let i = 0; i < word.length; i++) {
      if (peekAt(this.text, this.at + i) !== word.charCodeAt(i)) return false;
    }
    this.at += word.length;
    return true;
  }

  expect(byte: i32): void {
    if (!this.accept(byte)) this.failed = true;
  }

  /** Reads an optional sign, and says whether it was a minus. */
  minus(): bool {
    return !this.accept(Char.Plus) && this.accept(Char.Minus);
  }

  digits(): Slice {
    const from = this.at;
    while (isDigit(this.peek())) this.at++;
    return between(this.text, from, this.at);
  }

  /** One or more digits, whose value must fit 64 bits. */
  unsigned(): u64 {
    const digits = this.digits();
    if (sizeOf(digits) === 0) this.failed = true;
    let value: u64 = 0;
    for (let i = 0; i < sizeOf(digits); i++) {
      const digit = u64(byteAt(digits, i) - Char.Zero);
      if (value > (u64.MAX_VALUE - digit) / 10) this.failed = true;
      value = value * 10 + digit;
    }
    return value;
  }

  /** Exactly `width` digits, whose value must lie between `least` and `most`. */
  fixed(width: i32, least: i32, most: i32): i32 {
    const from = this.at;
    const value = this.unsigned();
    if (this.at - from === width && value >= u64(least) && value <= u64(most)) return i32(value);
    this.failed = true;
    return least;
  }
}

/** Writes at least `width` digits. */
export function writeUnsigned(out: Buffer, value: u64, radix: i32 = 10, width: i32 = 1): void {
  if (value >= u64(radix) || width > 1) writeUnsigned(out, value / radix, radix, width - 1);
  out.byte(digitOf(i32(value % radix)));
}

export function writeSigned(out: Buffer, value: i64, radix: i32 = 10): void {
  if (value < 0) out.byte(Char.Minus);
  writeUnsigned(out, value < 0 ? -value : value, radix);
}
