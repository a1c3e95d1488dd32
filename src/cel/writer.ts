import { toUtf8 } from "../bytes/encodings.js";

/** Appends the bundle format's varints and byte runs to a growing buffer. */
export class Writer {
  private buffer = new Uint8Array(256);
  private size = 0;

  private reserve(count: number): void {
    if (this.size + count <= this.buffer.length) return;
    const larger = new Uint8Array((this.size + count) * 2);
    larger.set(this.finish());
    this.buffer = larger;
  }

  byte(value: number): this {
    this.reserve(1);
    this.buffer[this.size++] = value;
    return this;
  }

  varint(value: number | bigint): this {
    if (value < 0x80) return this.byte(Number(value));
    if (typeof value === "bigint")
      return this.byte(Number(value & 0x7fn) | 0x80).varint(value >> 7n);
    return this.byte((value % 0x80) | 0x80).varint(Math.floor(value / 0x80));
  }

  zigzag(value: number | bigint): this {
    const signed = BigInt(value);
    return this.varint(signed < 0n ? -2n * signed - 1n : 2n * signed);
  }

  flag(value: boolean): this {
    return this.byte(Number(value));
  }

  double(value: number): this {
    return this.raw(new Uint8Array(Float64Array.of(value).buffer));
  }

  raw(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.size);
    this.size += bytes.length;
    return this;
  }

  /** Bytes or UTF-8 text, after their length. */
  bytes(content: Uint8Array | string): this {
    const bytes = typeof content === "string" ? toUtf8(content) : content;
    return this.varint(bytes.length).raw(bytes);
  }

  /** A flag, and the item if there is one. */
  optional<T>(item: T | undefined, write: (item: T) => unknown): this {
    this.flag(item !== undefined);
    if (item !== undefined) write(item);
    return this;
  }

  each<T>(items: readonly T[], write: (item: T, index: number) => unknown): this {
    this.varint(items.length);
    items.forEach(write);
    return this;
  }

  clear(): this {
    this.size = 0;
    return this;
  }

  /** The bytes so far, which are good until the next write. */
  finish(): Uint8Array {
    return this.buffer.subarray(0, this.size);
  }
}
