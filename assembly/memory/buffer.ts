import { allocate, create } from "./arena";
import { exhaust, exhausted, spendOnBytes } from "./budget";
import { copyTo, Slice, sizeOf, sliceAt } from "./slice";

const MAX_CAPACITY = 256 << 20;

/** Growing bytes in the arena. Once the budget is gone it stops growing and drops writes. */
@unmanaged
export class Buffer {
  start: usize;
  size: i32;
  capacity: i32;

  static create(capacity: i32 = 32): Buffer {
    const buffer = create<Buffer>();
    buffer.start = allocate(capacity);
    buffer.capacity = capacity;
    return buffer;
  }

  get bytes(): Slice {
    return sliceAt(this.start, this.size);
  }

  /** The address of `count` new bytes at the end, or 0 if there is no budget for them. */
  extend(count: i32): usize {
    const size = this.size;
    if (count > this.capacity - size && !this.grow(size + count)) return 0;
    this.size = size + count;
    return this.start + size;
  }

  private grow(needed: i32): bool {
    if (u32(needed) > u32(MAX_CAPACITY)) exhaust();
    if (exhausted()) return false;
    this.capacity = max(needed, this.capacity * 2);
    const start = allocate(this.capacity);
    memory.copy(start, this.start, this.size);
    this.start = start;
    return true;
  }

  byte(value: i32): Buffer {
    const at = this.extend(1);
    if (at) store<u8>(at, value);
    return this;
  }

  word(value: u32): Buffer {
    const at = this.extend(sizeof<u32>());
    if (at) store<u32>(at, value);
    return this;
  }

  append(bytes: Slice): Buffer {
    spendOnBytes(sizeOf(bytes));
    const at = this.extend(sizeOf(bytes));
    if (at) copyTo(at, bytes);
    return this;
  }

  text(text: string): Buffer {
    for (let i = 0; i < text.length; i++) this.byte(text.charCodeAt(i));
    return this;
  }

  repeat(byte: i32, count: i32): Buffer {
    for (let i = 0; i < count; i++) this.byte(byte);
    return this;
  }
}
