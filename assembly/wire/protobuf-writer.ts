import { spendOnBytes } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { after, Slice, setByteAt, sizeOf } from "../memory/slice";
import { Char } from "./ascii";
import { MapEntry, WIRE_TYPE_BITS, WireType } from "./protobuf";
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

  raw(field: i32, bytes: Slice): void {
    this.tag(field, WireType.Bytes);
    this.varint(sizeOf(bytes));
    this.out.append(bytes);
  }

  /** A parser refuses a string that is not UTF-8, so each such byte becomes `!`, as in Envoy. */
  string(field: i32, text: Slice): void {
    this.raw(field, text);
    if (!spendOnBytes(sizeOf(text))) return;
    const copy = after(this.bytes, this.out.size - sizeOf(text));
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
    this.tag(field, WireType.Bytes);
    return this.out.word(0).size;
  }

  end(begun: i32): void {
    const length = this.out.size - begun;
    for (let i = 0; i < LENGTH_BYTES && begun >= LENGTH_BYTES; i++) {
      const more = i < LENGTH_BYTES - 1 ? VARINT_MORE : 0;
      setByteAt(this.bytes, begun - LENGTH_BYTES + i, ((length >> (7 * i)) & ~VARINT_MORE) | more);
    }
  }
}
