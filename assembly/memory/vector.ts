import { allocate } from "./arena";

/** A growing array of numbers or records, in the arena. */
@unmanaged
export class Vector<T> {
  start: usize;
  length: i32;
  capacity: i32;

  static create<T>(capacity: i32 = 4): Vector<T> {
    const vector = changetype<Vector<T>>(allocate(offsetof<Vector<T>>()));
    vector.start = allocate(capacity * sizeof<T>());
    vector.length = 0;
    vector.capacity = capacity;
    return vector;
  }

  @inline
  at(index: i32): T {
    assert(u32(index) < u32(this.length));
    return load<T>(this.start + index * sizeof<T>());
  }

  @inline
  set(index: i32, item: T): void {
    assert(u32(index) < u32(this.length));
    store<T>(this.start + index * sizeof<T>(), item);
  }

  /** Appends an item even if the budget is gone, so a loop that can outgrow its input must watch the budget. */
  @inline
  push(item: T): void {
    if (this.length === this.capacity) this.grow();
    this.set(this.length++, item);
  }

  pop(): T {
    const item = this.at(this.length - 1);
    this.length--;
    return item;
  }

  /** In ascending numbers, the position of the last one not above `limit`; else 0. */
  lastAtMost(limit: T): i32 {
    let low = 0;
    let high = this.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.at(middle) <= limit) low = middle;
      else high = middle;
    }
    return low;
  }

  private grow(): void {
    this.capacity = max(this.capacity * 2, 4);
    const start = allocate(this.capacity * sizeof<T>());
    memory.copy(start, this.start, this.length * sizeof<T>());
    this.start = start;
  }
}
