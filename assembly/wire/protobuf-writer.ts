import { MapEntry } from "../format/protobuf";
import { spendOnBytes } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { copyTo, EMPTY, Slice, setByteAt, sizeOf, sliceAt } from "../memory/slice";
import { Char } from "./ascii";
import { WIRE_TYPE_BITS, WireType } from "./protobuf";
import { endOfValidUtf8 } from "./utf8";

const VARINT_MORE = 0x80;
/** A nested message's length is written last, so it is padded to a width that any length fits. */
const LENGTH_BYTES = 4;

/** Writes one protobuf message. */
@unmanaged
export class Message {
  static create(capacity: i32): Message {
    return changetype<Message>(Buffer.create(capacity));
  }

  @inline
  private get out(): Buffer {
    return changetype<Buffer>(this);
  }

  get bytes(): Slice {
    return this.out.bytes;
  }

  private varint(value: u64): void {
    let rest = value;
    for (; rest >= u64(VARINT_MORE); rest >>= 7) this.out.byte(i32(rest) | VARINT_MORE);
    this.out.byte(i32(rest));
  }

  private tag(field: i32, type: WireType): void {
    this.varint((field << WIRE_TYPE_BITS) | type);
  }

  number(field: i32, value: u64): void {
    this.tag(field, WireType.Varint);
    this.varint(value);
  }

  fixed64(field: i32, bits: u64): void {
    this.tag(field, WireType.Fixed64);
    this.out.word(u32(bits)).word(u32(bits >> 32));
  }

  /** Writes a length-delimited field's tag, and a length for `end` to fill in. Fields go up to 15. */
  private open(field: i32, contentBytes: i32): usize {
    const head = this.out.extend(1 + LENGTH_BYTES + contentBytes);
    if (!head) return 0;
    assert(field < 16);
    store<u8>(head, (field << WIRE_TYPE_BITS) | WireType.Bytes);
    store<u32>(head, paddedLength(contentBytes), 1);
    return head + 1 + LENGTH_BYTES;
  }

  raw(field: i32, bytes: Slice): Slice {
    const content = spendOnBytes(sizeOf(bytes)) ? this.open(field, sizeOf(bytes)) : 0;
    if (!content) return EMPTY;
    copyTo(content, bytes);
    return sliceAt(content, sizeOf(bytes));
  }

  /** A parser refuses a string that is not UTF-8, so each such byte becomes `!`, as in Envoy. */
  string(field: i32, text: Slice): void {
    const copy = this.raw(field, text);
    for (let at = endOfValidUtf8(copy, 0); at < sizeOf(copy); at = endOfValidUtf8(copy, at + 1))
      setByteAt(copy, at, Char.Bang);
  }

  /** An entry of a map of strings. */
  entry(field: i32, key: Slice, value: Slice): void {
    const entry = this.begin(field);
    this.string(MapEntry.Key, key);
    this.string(MapEntry.Value, value);
    this.end(entry);
  }

  /** Starts a nested message, to be closed with `end`. */
  begin(field: i32): i32 {
    return this.open(field, 0) ? this.out.size : 0;
  }

  end(begun: i32): void {
    if (begun)
      store<u32>(this.out.start + begun - LENGTH_BYTES, paddedLength(this.out.size - begun));
  }
}

/** A varint of exactly four bytes: seven bits in each, and the "more" bit set in all but the last. */
function paddedLength(length: u32): u32 {
  return (
    (length & 0x7f) |
    ((length << 1) & 0x7f00) |
    ((length << 2) & 0x7f0000) |
    ((length << 3) & 0x7f000000) |
    0x808080
  );
}
