import { allocate } from "../memory/arena";
import { between, byteAt, EMPTY, Slice, sizeOf, startOf } from "../memory/slice";

const VARINT_MORE = 0x80;

/** Reads varints and byte runs. After a bad read it has `failed`, is `done`, and gives zeros. */
@unmanaged
export class Reader {
  input: Slice;
  at: i32;
  failed: bool;

  static over(input: Slice): Reader {
    const reader = changetype<Reader>(inline.always(allocate(offsetof<Reader>())));
    reader.input = input;
    reader.at = 0;
    reader.failed = false;
    return reader;
  }

  get left(): i32 {
    return sizeOf(this.input) - this.at;
  }

  get done(): bool {
    return this.left === 0;
  }

  fail(): i32 {
    this.failed = true;
    this.at = sizeOf(this.input);
    return 0;
  }

  byte(): i32 {
    return this.done ? this.fail() : byteAt(this.input, this.at++);
  }

  varint(): u64 {
    const at = this.at;
    const first = at < sizeOf(this.input) ? byteAt(this.input, at) : VARINT_MORE;
    if (first >= VARINT_MORE) return this.longVarint();
    this.at = at + 1;
    return first;
  }

  private longVarint(): u64 {
    let value: u64 = 0;
    for (let shift: u64 = 0; shift < 64; shift += 7) {
      const byte = this.byte();
      value |= u64(byte & ~VARINT_MORE) << shift;
      if (byte < VARINT_MORE) return value;
    }
    return this.fail();
  }

  zigzag(): i64 {
    const value = this.varint();
    return i64(value >> 1) ^ -i64(value & 1);
  }

  /** A varint that must be less than `bound`. */
  below(bound: i32): i32 {
    const value = inline.always(this.varint());
    return value < u64(max(bound, 0)) ? i32(value) : this.fail();
  }

  flag(): bool {
    return this.below(2) === 1;
  }

  /** The number of items to come. Each takes at least a byte, which bounds what they allocate. */
  count(): i32 {
    const value = inline.always(this.varint());
    return value <= u64(this.left) ? i32(value) : this.fail();
  }

  take(size: i32): Slice {
    if (size > this.left) {
      this.fail();
      return EMPTY;
    }
    this.at += size;
    return between(this.input, this.at - size, this.at);
  }

  /** Bytes that follow their own length. */
  bytes(): Slice {
    return this.take(this.count());
  }

  fixed32(): u32 {
    const bytes = this.take(sizeof<u32>());
    return this.failed ? 0 : load<u32>(startOf(bytes));
  }

  fixed64(): u64 {
    const bytes = this.take(sizeof<u64>());
    return this.failed ? 0 : load<u64>(startOf(bytes));
  }
}
