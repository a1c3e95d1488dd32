import { MAX_DEPTH } from "../format/limits";
import { Kind } from "../format/program";
import { create } from "../memory/arena";
import { abandonInDoubt, exhaust, spend, spendOnBytes } from "../memory/budget";
import { HashIndex } from "../memory/hash-index";
import { NOT_FOUND } from "../memory/search";
import { equal, equalsAt, hashBytes, hashWord, Slice, startOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { asDouble, compare, Order } from "./compare";
import { newValue, stringValue, Value } from "./value";

/** Up to this size, a scan beats hashing. */
const SCAN_LIMIT = 8;

/** A list's elements, or a map's keys with their values beside them. */
@unmanaged
export class Collection {
  items: Vector<Value>;
  private values: Vector<Value>;
  private index: HashIndex | null;
  /** Sees each text that is looked up, and gives the spelling under which it would be stored. */
  spelling: ((key: Slice, map: Collection) => Slice) | null;
  /** For a map that may lack some of its entries. No decision may rest on the absence of one. */
  isIncomplete: bool;
  /** For a map whose values stay encoded until they are read. */
  decode: (encoded: Value) => Value;

  static list(capacity: i32 = 4): Collection {
    const list = create<Collection>();
    list.items = Vector.create<Value>(capacity);
    return list;
  }

  static map(capacity: i32 = 4): Collection {
    const map = create<Collection>();
    map.startAsMap(capacity);
    return map;
  }

  protected startAsMap(capacity: i32): void {
    this.items = Vector.create<Value>(capacity);
    this.values = Vector.create<Value>(capacity);
  }

  asList(): Value {
    return newValue(Kind.List, 0, changetype<u32>(this));
  }

  asMap(): Value {
    return newValue(Kind.Map, 0, changetype<u32>(this));
  }

  @inline
  get size(): i32 {
    return this.items.length;
  }

  /** A list's element or a map's key. */
  @inline
  at(position: i32): Value {
    return this.items.at(position);
  }

  valueAt(position: i32): Value {
    const value = this.values.at(position);
    if (value.kind === Kind.Encoded) this.values.set(position, this.decode(value));
    return this.values.at(position);
  }

  setValueAt(position: i32, value: Value): void {
    this.values.set(position, value);
  }

  push(item: Value): void {
    const index = this.index;
    if (index) index.add(hashOf(item), this.size);
    this.items.push(item);
  }

  /** Adds an entry unless the key is there already. Returns that entry's position, or NOT_FOUND. */
  put(key: Value, value: Value): i32 {
    const existing = this.find(key);
    if (existing !== NOT_FOUND) return existing;
    this.append(key, value);
    this.indexIfLarge();
    return NOT_FOUND;
  }

  /** Adds an entry whose key is known to be new. */
  protected append(key: Value, value: Value): void {
    inline.always(this.push(key));
    this.values.push(value);
  }

  /** Builds a hash index. Only the collection's maker may call it, since the index must live as long as the collection. */
  indexIfLarge(): void {
    if (this.index || this.size <= SCAN_LIMIT) return;
    const index = HashIndex.create(this.items.capacity);
    for (let i = 0; i < this.size; i++) index.add(hashOf(this.at(i)), i);
    this.index = index;
  }

  /** The position of an element or key, or NOT_FOUND. */
  find(item: Value): i32 {
    const spelling = this.spelling;
    const wanted = spelling && item.isString ? stringValue(spelling(item.bytes, this)) : item;
    const index = this.index;
    if (index) {
      const hash = hashOf(wanted);
      for (let at = index.first(hash); at !== NOT_FOUND && spend(1); at = index.next(hash)) {
        if (equals(this.at(at), wanted)) return at;
      }
    } else {
      const items = this.items;
      const size = items.length;
      for (let at = 0; at < size && spend(1); at++)
        if (inline.always(equals(items.at(at), wanted))) return at;
    }
    if (this.isIncomplete) abandonInDoubt();
    return NOT_FOUND;
  }

  /** The value under a string key. */
  field(name: Slice): Value | null {
    return this.get(stringValue(name));
  }

  get(key: Value): Value | null {
    const at = this.find(key);
    return at === NOT_FOUND ? null : this.valueAt(at);
  }
}

export function collectionOf(listOrMap: Value): Collection {
  assert(listOrMap.kind === Kind.List || listOrMap.kind === Kind.Map);
  return changetype<Collection>(listOrMap.extra);
}

/** Equal values hash alike, numbers of different kinds included. */
function hashOf(value: Value): u32 {
  if (value.isString || value.kind === Kind.Bytes) {
    spendOnBytes(value.byteCount);
    return hashBytes(value.bytes);
  }
  // Adding zero turns -0.0 into 0.0.
  return value.isNumber ? hashWord(reinterpret<u64>(asDouble(value) + 0)) : value.kind;
}

export function isMapKey(key: Value): bool {
  return key.isString || key.kind === Kind.Bool || key.kind === Kind.Int || key.kind === Kind.Uint;
}

export function equals(a: Value, b: Value): bool {
  if (a.isString && b.isString) {
    return (
      a.byteCount === b.byteCount &&
      spendOnBytes(a.byteCount) &&
      equalsAt(startOf(a.bytes), b.bytes)
    );
  }
  return equalsAtDepth(a, b, 0);
}

function equalsAtDepth(a: Value, b: Value, depth: i32): bool {
  if (a.kind !== b.kind || a.isNumber) return compare(a, b) === Order.Equal;
  if (depth > MAX_DEPTH) exhaust();
  if (!spend(1)) return false;
  switch (a.kind) {
    case Kind.Null:
      return true;
    case Kind.Type:
    case Kind.Ip:
    case Kind.Cidr:
      return a.extra === b.extra && equal(a.bytes, b.bytes);
    case Kind.Optional: {
      const left = a.content;
      const right = b.content;
      if (left && right) return equalsAtDepth(left, right, depth + 1);
      return left === right;
    }
    case Kind.List:
      return equalLists(collectionOf(a), collectionOf(b), depth + 1);
    case Kind.Map:
      return equalMaps(collectionOf(a), collectionOf(b), depth + 1);
    default:
      return compare(a, b) === Order.Equal;
  }
}

function equalLists(a: Collection, b: Collection, depth: i32): bool {
  if (a.size !== b.size || !spend(a.size)) return false;
  for (let i = 0; i < a.size; i++) if (!equalsAtDepth(a.at(i), b.at(i), depth)) return false;
  return true;
}

function equalMaps(a: Collection, b: Collection, depth: i32): bool {
  if (a.size !== b.size) return false;
  for (let i = 0; i < a.size; i++) {
    const other = b.get(a.at(i));
    if (!other || !equalsAtDepth(a.valueAt(i), other, depth)) return false;
  }
  return true;
}
