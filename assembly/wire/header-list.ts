import { allocate } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import {
  byteAt,
  equal,
  literal,
  MISSING,
  NOT_FOUND,
  peekAt,
  Slice,
  sizeOf,
  sliceAt,
  startOf,
} from "../memory/slice";
import { Vector } from "../memory/vector";
import { Char, isTokenChar } from "./ascii";
import { Scanner } from "./scanner";

/** In proxy-wasm's pairs format: a count, the sizes of all pairs, then each text and a NUL. */
@unmanaged
class PairSizes {
  name: u32;
  value: u32;
}

const COUNT_BYTES = i32(sizeof<u32>());

/** Headers in their order, repeats included. Names are in lower case. */
@unmanaged
export class HeaderList {
  names: Vector<Slice>;
  values: Vector<Slice>;

  static create(capacity: i32 = 4): HeaderList {
    const list = changetype<HeaderList>(allocate(offsetof<HeaderList>()));
    list.names = Vector.create<Slice>(capacity);
    list.values = Vector.create<Slice>(capacity);
    return list;
  }

  /** Null if the bytes are not in the pairs format. */
  static fromPairs(pairs: Slice): HeaderList | null {
    if (sizeOf(pairs) < COUNT_BYTES) return null;
    const count = load<u32>(startOf(pairs));
    if (count > u32(sizeOf(pairs) - COUNT_BYTES) / offsetof<PairSizes>()) return null;
    const list = HeaderList.create(count);
    const table = startOf(pairs) + COUNT_BYTES;
    let text = u64(table + count * offsetof<PairSizes>());
    for (let i: u32 = 0; i < count; i++) {
      const sizes = changetype<PairSizes>(table + i * offsetof<PairSizes>());
      const value = text + sizes.name + 1;
      list.add(sliceAt(usize(text), sizes.name), sliceAt(usize(value), sizes.value));
      text = value + sizes.value + 1;
    }
    return text <= u64(startOf(pairs) + sizeOf(pairs)) ? list : null;
  }

  @inline
  get length(): i32 {
    return this.names.length;
  }

  @inline
  add(name: Slice, value: Slice): void {
    this.names.push(name);
    this.values.push(value);
  }

  indexOf(name: Slice, from: i32 = 0): i32 {
    const names = this.names;
    for (let i = from; i < names.length; i++) {
      if (sizeOf(names.at(i)) === sizeOf(name) && equal(names.at(i), name)) return i;
    }
    return NOT_FOUND;
  }

  /** The first value of that name, or MISSING. */
  get(name: Slice): Slice {
    const at = this.indexOf(name);
    return at === NOT_FOUND ? MISSING : this.values.at(at);
  }

  /** Replaces every header of that name. */
  set(name: Slice, value: Slice): void {
    this.remove(name);
    this.add(name, value);
  }

  remove(name: Slice): void {
    let kept = 0;
    for (let i = 0; i < this.length; i++) {
      if (equal(this.names.at(i), name)) continue;
      this.names.set(kept, this.names.at(i));
      this.values.set(kept++, this.values.at(i));
    }
    this.names.length = kept;
    this.values.length = kept;
  }

  /** The values of the header at `first` and of its repeats, joined with commas. */
  joinFrom(first: i32): Slice {
    const name = this.names.at(first);
    const out = Buffer.create().append(this.values.at(first));
    for (
      let at = this.indexOf(name, first + 1);
      at !== NOT_FOUND;
      at = this.indexOf(name, at + 1)
    ) {
      out.byte(Char.Comma).append(this.values.at(at));
    }
    return out.bytes;
  }

  get textBytes(): i32 {
    let size = 0;
    for (let i = 0; i < this.length; i++)
      size += sizeOf(this.names.at(i)) + sizeOf(this.values.at(i));
    return size;
  }

  toPairs(): Slice {
    const out = Buffer.create(
      COUNT_BYTES + this.textBytes + this.length * (i32(offsetof<PairSizes>()) + 2),
    ).word(this.length);
    for (let i = 0; i < this.length; i++)
      out.word(sizeOf(this.names.at(i))).word(sizeOf(this.values.at(i)));
    for (let i = 0; i < this.length; i++) {
      out.append(this.names.at(i)).byte(Char.Nul).append(this.values.at(i)).byte(Char.Nul);
    }
    return out.bytes;
  }
}

/** No control character but tab, so above all no CR, LF or NUL. */
export function isValidHeaderValue(value: Slice): bool {
  for (let i = 0; i < sizeOf(value); i++) {
    const byte = byteAt(value, i);
    if ((byte < Char.Space && byte !== Char.Tab) || byte === Char.Delete) return false;
  }
  return true;
}

export function isPseudoHeader(name: Slice): bool {
  return peekAt(name, 0) === Char.Colon;
}

export function isValidHeaderName(name: Slice): bool {
  for (let i = 0; i < sizeOf(name); i++) if (!isTokenChar(byteAt(name, i))) return false;
  return sizeOf(name) > 0;
}

const STATUS = literal(":status");

/** A response's status, or 0 if it has none. */
export function statusOf(headers: HeaderList): i32 {
  const scanner = Scanner.over(headers.get(STATUS));
  const status = scanner.fixed(3, 0, 999);
  return scanner.complete ? status : 0;
}
