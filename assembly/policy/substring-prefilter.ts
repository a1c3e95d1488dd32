import { MIN_SUBSTRING_BYTES } from "../format/bundle";
import { allocateZeroed, create } from "../memory/arena";
import { NOT_FOUND } from "../memory/search";
import { Slice, sizeOf, startOf } from "../memory/slice";

const HASH_BITS = 12;
const MULTIPLIER: u32 = 0x9e3779b1;

function slotOf(start: usize): usize {
  return (load<u32>(start) * MULTIPLIER) >> (32 - HASH_BITS);
}

/** The first four bytes of many keys, hashed, so that one pass finds where any of them may start. */
@unmanaged
export class SubstringPrefilter {
  private slots: usize;

  static create(): SubstringPrefilter {
    const starts = create<SubstringPrefilter>();
    starts.slots = allocateZeroed(1 << HASH_BITS);
    return starts;
  }

  add(key: Slice): void {
    assert(sizeOf(key) >= MIN_SUBSTRING_BYTES);
    store<bool>(this.slots + slotOf(startOf(key)), true);
  }

  next(text: Slice, from: i32): i32 {
    const slots = this.slots;
    for (let at = from, last = sizeOf(text) - MIN_SUBSTRING_BYTES; at <= last; at++)
      if (load<bool>(slots + inline.always(slotOf(startOf(text) + at)))) return at;
    return NOT_FOUND;
  }
}
