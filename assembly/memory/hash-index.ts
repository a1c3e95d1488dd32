import { allocateZeroed, create } from "./arena";
import { spend } from "./budget";
import { NOT_FOUND } from "./search";

@unmanaged
class Slot {
  hash: u32;
  /** One more than the position, so that zero marks a free slot. */
  successor: i32;
}

/**
 * Finds positions in someone else's array by hash; the owner compares the keys. Each collision
 * costs a step, so keys chosen to collide run out of budget rather than time.
 */
@unmanaged
export class HashIndex {
  private slots: usize;
  private mask: u32;
  private count: u32;
  private probe: u32;

  static create(expected: i32): HashIndex {
    const index = create<HashIndex>();
    index.resize(u32(4) << (32 - clz(u32(expected) >> 1)));
    return index;
  }

  private slot(at: u32): Slot {
    return changetype<Slot>(this.slots + (at & this.mask) * offsetof<Slot>());
  }

  private resize(capacity: u32): void {
    const old = this.slots;
    const oldCapacity = old ? this.mask + 1 : 0;
    this.slots = allocateZeroed(capacity * offsetof<Slot>());
    this.mask = capacity - 1;
    this.count = 0;
    for (let i: u32 = 0; i < oldCapacity; i++) {
      const slot = changetype<Slot>(old + i * offsetof<Slot>());
      if (slot.successor) this.add(slot.hash, slot.successor - 1);
    }
  }

  add(hash: u32, position: i32): void {
    if (this.count * 2 > this.mask) this.resize((this.mask + 1) * 2);
    let at = hash;
    for (; this.slot(at).successor; at++) if (!spend(1)) return;
    this.slot(at).hash = hash;
    this.slot(at).successor = position + 1;
    this.count++;
  }

  /** The first position with this hash, or NOT_FOUND. */
  first(hash: u32): i32 {
    this.probe = hash;
    return this.next(hash);
  }

  /** The next position after `first`. */
  next(hash: u32): i32 {
    do {
      const slot = this.slot(this.probe++);
      if (!slot.successor) break;
      if (slot.hash === hash) return slot.successor - 1;
    } while (spend(1));
    return NOT_FOUND;
  }
}
