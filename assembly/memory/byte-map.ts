import { create } from "./arena";
import { HashIndex } from "./hash-index";
import { NOT_FOUND } from "./search";
import { equal, hashBytes, Slice } from "./slice";
import { Vector } from "./vector";

/** Up to this size, a scan beats hashing. */
const SCAN_LIMIT = 6;

/** A hash map from bytes to words or records, in the arena. */
@unmanaged
export class ByteMap<T> {
  keys: Vector<Slice>;
  values: Vector<T>;
  index: HashIndex;

  static create<T>(expected: i32): ByteMap<T> {
    const map = create<ByteMap<T>>();
    map.keys = Vector.create<Slice>(expected);
    map.values = Vector.create<T>(expected);
    map.index = HashIndex.create(expected);
    return map;
  }

  /** The key must be new, and its bytes must last as long as the map. */
  add(key: Slice, value: T): void {
    this.index.add(hashBytes(key), this.keys.length);
    this.keys.push(key);
    this.values.push(value);
  }

  /** Zero or null for a key that is not there. */
  get(key: Slice): T {
    if (this.keys.length <= SCAN_LIMIT) {
      for (let at = 0; at < this.keys.length; at++)
        if (equal(this.keys.at(at), key)) return this.values.at(at);
      return changetype<T>(0);
    }
    const hash = hashBytes(key);
    for (let at = this.index.first(hash); at !== NOT_FOUND; at = this.index.next(hash)) {
      if (equal(this.keys.at(at), key)) return this.values.at(at);
    }
    return changetype<T>(0);
  }
}
