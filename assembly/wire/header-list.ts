import { allocate } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { NOT_FOUND } from "../memory/search";
import {
  allocateSlice,
  byteAt,
  copyOf,
  copyTo,
  equal,
  equalsAt,
  LANES,
  literal,
  MISSING,
  peekAt,
  Slice,
  setByteAt,
  sizeOf,
  startOf,
} from "../memory/slice";
import { Char, isDigit, isLetter, isTokenChar } from "./ascii";
import { Scanner } from "./scanner";
import { SizeSet } from "./size-set";

/** In proxy-wasm's pairs format: a count, the sizes of all pairs, then each text and a NUL. */
@unmanaged
class PairSizes {
  name: u32;
  value: u32;
}

const COUNT_BYTES = i32(sizeof<u32>());

@unmanaged
class Header {
  name: Slice;
  value: Slice;
}

/** A Header by its words, which are cheaper to store than to join. */
@unmanaged
class HeaderWords {
  nameStart: usize;
  nameSize: u32;
  valueStart: usize;
  valueSize: u32;
}

/** Headers in their order, repeats included. Names are in lower case. */
@unmanaged
export class HeaderList {
  length: i32;
  /** A multiple of LANES. */
  private capacity: i32;
  private headers: usize;
  /** The low byte of each name's size, side by side, so that one comparison sifts 16 names. */
  private sizes: usize;

  static create(capacity: i32 = 0): HeaderList {
    const list = changetype<HeaderList>(inline.always(allocate(offsetof<HeaderList>())));
    list.length = 0;
    list.capacity = 0;
    if (capacity > 0) list.reserve(capacity);
    return list;
  }

  /** Reads proxy-wasm's pairs format. Null if the bytes do not fit it. */
  static fromPairs(pairs: Slice): HeaderList | null {
    if (sizeOf(pairs) < COUNT_BYTES) return null;
    const count = load<u32>(startOf(pairs));
    if (count > u32(sizeOf(pairs) - COUNT_BYTES) / offsetof<PairSizes>()) return null;
    const list = HeaderList.create(count);
    const table = startOf(pairs) + COUNT_BYTES;
    const headers = list.headers;
    const nameSizes = list.sizes;
    let text = u64(table + count * offsetof<PairSizes>());
    for (let i: u32 = 0; i < count; i++) {
      const sizes = changetype<PairSizes>(table + i * offsetof<PairSizes>());
      const header = changetype<HeaderWords>(headers + i * offsetof<Header>());
      const valueSize = sizes.value;
      const nameSize = sizes.name;
      const value = text + nameSize + 1;
      header.valueSize = valueSize;
      header.valueStart = usize(value);
      header.nameSize = nameSize;
      header.nameStart = usize(text);
      store<u8>(nameSizes + i, nameSize);
      text = value + valueSize + 1;
    }
    list.length = count;
    return text <= u64(startOf(pairs) + sizeOf(pairs)) ? list : null;
  }

  private reserve(count: i32): void {
    const capacity = (count + LANES - 1) & -LANES;
    const sizes = inline.always(allocate(capacity * (1 + offsetof<Header>())));
    if (this.length > 0) {
      memory.copy(sizes, this.sizes, this.length);
      memory.copy(sizes + capacity, this.headers, this.length * offsetof<Header>());
    }
    this.sizes = sizes;
    this.headers = sizes + capacity;
    this.capacity = capacity;
  }

  @inline
  private at(index: i32): Header {
    assert(u32(index) < u32(this.length));
    return changetype<Header>(this.headers + index * offsetof<Header>());
  }

  @inline
  nameAt(index: i32): Slice {
    return this.at(index).name;
  }

  @inline
  valueAt(index: i32): Slice {
    return this.at(index).value;
  }

  private put(index: i32, name: Slice, value: Slice): void {
    this.at(index).name = name;
    this.at(index).value = value;
    store<u8>(this.sizes + index, sizeOf(name));
  }

  add(name: Slice, value: Slice): void {
    if (this.length === this.capacity) this.reserve(this.capacity * 2 + 1);
    this.put(this.length++, name, value);
  }

  indexOf(name: Slice, from: i32 = 0): i32 {
    return this.search(name, from);
  }

  /** `indexOf` without the call, for the lookups that every request makes. */
  @inline
  search(name: Slice, from: i32): i32 {
    const length = this.length;
    for (let block = from & -LANES; block < length; block += LANES) {
      const alike = i8x16.eq(v128.load(this.sizes + block), i8x16.splat(i8(sizeOf(name))));
      for (let hits = i8x16.bitmask(alike) & (-1 << max(from - block, 0)); hits; hits &= hits - 1) {
        const at = block + ctz(hits);
        if (at >= length) return NOT_FOUND;
        const candidate = this.nameAt(at);
        if (sizeOf(candidate) === sizeOf(name) && inline.always(equalsAt(startOf(candidate), name)))
          return at;
      }
    }
    return NOT_FOUND;
  }

  /** Whether a later header may have this one's name. It spares a search in the usual case. */
  @inline
  mayRepeat(index: i32): bool {
    if (this.length > LANES) return true;
    const alike = i8x16.bitmask(
      i8x16.eq(v128.load(this.sizes), v128.load8_splat(this.sizes + index)),
    );
    return (alike & ((1 << this.length) - 1)) >> (index + 1) !== 0;
  }

  /** A bit for each of the 16 headers from `block` on whose name may have one of these sizes. */
  @inline
  sift(sizes: SizeSet, block: i32): i32 {
    return sizes.sift(v128.load(this.sizes + block)) & ((1 << min(this.length - block, LANES)) - 1);
  }

  /** The next header whose name may have one of these sizes. */
  @inline
  indexOfSize(sizes: SizeSet, from: i32): i32 {
    const length = this.length;
    for (let block = from & -LANES; block < length; block += LANES) {
      const hits = sizes.sift(v128.load(this.sizes + block)) & (-1 << max(from - block, 0));
      if (hits) return block + ctz(hits) < length ? block + ctz(hits) : NOT_FOUND;
    }
    return NOT_FOUND;
  }

  /** The first value of that name, or MISSING. */
  get(name: Slice): Slice {
    const at = this.indexOf(name);
    return at === NOT_FOUND ? MISSING : this.valueAt(at);
  }

  /** Replaces every header of that name. */
  set(name: Slice, value: Slice): void {
    const at = this.indexOf(name);
    if (at !== NOT_FOUND && this.indexOf(name, at + 1) === NOT_FOUND) this.put(at, name, value);
    else {
      this.remove(name);
      this.add(name, value);
    }
  }

  remove(name: Slice): void {
    let kept = this.indexOf(name);
    if (kept === NOT_FOUND) return;
    for (let i = kept + 1; i < this.length; i++) {
      if (!equal(this.nameAt(i), name)) this.put(kept++, this.nameAt(i), this.valueAt(i));
    }
    this.length = kept;
  }

  /** The values of the header at `first` and of its repeats, joined with commas. */
  joinFrom(first: i32): Slice {
    const name = this.nameAt(first);
    const out = Buffer.create().append(this.valueAt(first));
    for (
      let at = this.indexOf(name, first + 1);
      at !== NOT_FOUND;
      at = this.indexOf(name, at + 1)
    ) {
      out.byte(Char.Comma).append(this.valueAt(at));
    }
    return out.bytes;
  }

  /** Adds those of the other list whose value is not MISSING. */
  addAll(other: HeaderList): void {
    for (let i = 0; i < other.length; i++)
      if (other.valueAt(i) !== MISSING) this.add(other.nameAt(i), other.valueAt(i));
  }

  copy(): HeaderList {
    const copy = HeaderList.create(this.length + 1);
    copy.addAll(this);
    return copy;
  }

  /** A copy with one more entry. */
  plus(name: Slice, value: Slice): HeaderList {
    const copy = this.copy();
    copy.add(name, value);
    return copy;
  }

  get textBytes(): i32 {
    let size = 0;
    for (let i = 0; i < this.length; i++) size += sizeOf(this.nameAt(i)) + sizeOf(this.valueAt(i));
    return size;
  }

  toPairs(): Slice {
    const tableBytes = COUNT_BYTES + this.length * i32(offsetof<PairSizes>());
    const pairs = allocateSlice(tableBytes + this.textBytes + 2 * this.length);
    store<u32>(startOf(pairs), this.length);
    let text = startOf(pairs) + tableBytes;
    for (let i = 0; i < this.length; i++) {
      const sizes = changetype<PairSizes>(startOf(pairs) + COUNT_BYTES + i * offsetof<PairSizes>());
      sizes.name = sizeOf(this.nameAt(i));
      sizes.value = sizeOf(this.valueAt(i));
      text = writeTerminated(writeTerminated(text, this.nameAt(i)), this.valueAt(i));
    }
    return pairs;
  }
}

function writeTerminated(to: usize, text: Slice): usize {
  copyTo(to, text);
  store<u8>(to + sizeOf(text), Char.Nul);
  return to + sizeOf(text) + 1;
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

/**
 * A name with `-` for each character that is no letter or digit. Servers that name headers as CGI does
 * cannot tell `x_user` from `x-user`. If nothing changes, it is the very same slice.
 */
export function withHyphens(name: Slice): Slice {
  let result = name;
  for (let i = 0; i < sizeOf(name); i++) {
    const byte = byteAt(name, i);
    if (isLetter(byte) || byte === Char.Minus || isDigit(byte)) continue;
    if (result === name) result = copyOf(name);
    setByteAt(result, i, Char.Minus);
  }
  return result;
}

export const CACHE_CONTROL = literal("cache-control");
const STATUS = literal(":status");

/** A response's status, or 0 if it has none. */
export function statusOf(headers: HeaderList): i32 {
  const scanner = Scanner.over(headers.get(STATUS));
  const status = scanner.fixed(3, 0, 999);
  return scanner.complete ? status : 0;
}
