import { allocate } from "../memory/arena";
import { EMPTY, Slice } from "../memory/slice";
import { Reader } from "./reader";

export enum WireType {
  Varint = 0,
  Fixed64 = 1,
  Bytes = 2,
  Fixed32 = 5,
}

export const WIRE_TYPE_BITS = 3;

/** Walks the fields of one protobuf message. Those of this record hold nothing until `next` has found one. */
@unmanaged
export class Fields {
  private reader: Reader;
  number: i32;
  type: WireType;
  /** The content of a length-delimited field; empty for the others. */
  bytes: Slice;
  /** The content of a numeric field; zero for the others. */
  scalar: u64;

  static of(message: Slice): Fields {
    const fields = changetype<Fields>(inline.always(allocate(offsetof<Fields>())));
    fields.reader = inline.always(Reader.over(message));
    return fields;
  }

  /** Whether `next` stopped at something that is not protobuf. */
  get malformed(): bool {
    return this.reader.failed;
  }

  next(): bool {
    const reader = this.reader;
    if (reader.done) return false;
    const tag = inline.always(reader.below(i32.MAX_VALUE));
    this.number = tag >> WIRE_TYPE_BITS;
    this.type = tag & ((1 << WIRE_TYPE_BITS) - 1);
    this.bytes = EMPTY;
    this.scalar = 0;
    if (this.number === 0) reader.fail();
    else if (this.type === WireType.Bytes)
      this.bytes = inline.always(reader.take(inline.always(reader.count())));
    else if (this.type === WireType.Varint) this.scalar = reader.varint();
    else if (this.type === WireType.Fixed64) this.scalar = reader.fixed64();
    else if (this.type === WireType.Fixed32) this.scalar = reader.fixed32();
    else reader.fail();
    return !reader.failed;
  }
}

/** The last length-delimited field of that number; empty if there is none. */
export function fieldOf(message: Slice, number: i32): Slice {
  const fields = Fields.of(message);
  let found = EMPTY;
  while (fields.next()) if (fields.number === number) found = fields.bytes;
  return found;
}
