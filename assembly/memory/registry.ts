import { hashWord } from "./slice";

const BUCKETS: u32 = 1024;

@unmanaged
class Entry {
  key: u32;
  value: usize;
  next: Entry | null;
}

/** Records by a number, such as a context's id or a hash. It lives outside the arena, for good. */
@unmanaged
export class Registry<T> {
  size: i32;
  private buckets: usize;

  static reserve<T>(): Registry<T> {
    const registry = changetype<Registry<T>>(heap.alloc(offsetof<Registry<T>>()));
    registry.size = 0;
    registry.buckets = heap.alloc(BUCKETS * sizeof<Entry>());
    memory.fill(registry.buckets, 0, BUCKETS * sizeof<Entry>());
    return registry;
  }

  private bucketOf(key: u32): usize {
    return this.buckets + (hashWord(key) % BUCKETS) * sizeof<Entry>();
  }

  /** Adds an entry, whose key must be new. */
  add(key: u32, value: T): void {
    const entry = changetype<Entry>(heap.alloc(offsetof<Entry>()));
    entry.key = key;
    entry.value = changetype<usize>(value);
    entry.next = load<Entry | null>(this.bucketOf(key));
    store<Entry>(this.bucketOf(key), entry);
    this.size++;
  }

  get(key: u32): T | null {
    let entry = load<Entry | null>(this.bucketOf(key));
    while (entry && entry.key !== key) entry = entry.next;
    return entry ? changetype<T>(entry.value) : null;
  }

  /** Removes an entry, and returns it. */
  take(key: u32): T | null {
    let link = this.bucketOf(key);
    for (let entry = load<Entry | null>(link); entry; entry = load<Entry | null>(link)) {
      if (entry.key === key) {
        const value = changetype<T>(entry.value);
        store<Entry | null>(link, entry.next);
        heap.free(changetype<usize>(entry));
        this.size--;
        return value;
      }
      link = changetype<usize>(entry) + offsetof<Entry>("next");
    }
    return null;
  }

  /** The visitor may take the entry that it is given, and add it again. */
  forEach(visit: (key: u32, value: T) => void): void {
    for (let bucket: u32 = 0; bucket < BUCKETS && this.size > 0; bucket++) {
      for (let entry = load<Entry | null>(this.buckets + bucket * sizeof<Entry>()); entry; ) {
        const next = entry.next;
        visit(entry.key, changetype<T>(entry.value));
        entry = next;
      }
    }
  }
}
