import { Kind } from "../format/program";
import { allocate } from "../memory/arena";
import { Slice, sizeOf } from "../memory/slice";

/** A CEL value: 16 bytes in the arena, in a policy, or in the module's data. */
@unmanaged
export class Value {
  kind: Kind;
  /** A timestamp's nanoseconds, a CIDR's prefix length, an error's code, or a record's address. */
  extra: u32;
  /** A number, a timestamp's seconds, a duration's nanoseconds, or a slice. */
  bits: u64;

  @inline
  get int(): i64 {
    return this.bits;
  }

  @inline
  get double(): f64 {
    return reinterpret<f64>(this.bits);
  }

  /** The content of a string or bytes, the name of a type, the address of an IP or CIDR. */
  @inline
  get bytes(): Slice {
    return this.bits;
  }

  @inline
  get byteCount(): i32 {
    return sizeOf(this.bits);
  }

  @inline
  get isError(): bool {
    return this.kind === Kind.Error;
  }

  @inline
  get isString(): bool {
    return this.kind === Kind.String;
  }

  @inline
  get isOmitted(): bool {
    return this.kind === Kind.Omitted;
  }

  get isNumber(): bool {
    return this.kind === Kind.Int || this.kind === Kind.Uint || this.kind === Kind.Double;
  }

  get content(): Value | null {
    return changetype<Value | null>(this.extra);
  }
}

// There is one true and one false, so tests compare addresses.
export const TRUE = changetype<Value>(memory.data<u32>([Kind.Bool, 0, 1, 0], 8));
export const FALSE = changetype<Value>(memory.data<u32>([Kind.Bool, 0, 0, 0], 8));
export const NULL = changetype<Value>(memory.data<u32>([Kind.Null, 0, 0, 0], 8));
export const NONE = changetype<Value>(memory.data<u32>([Kind.Optional, 0, 0, 0], 8));
export const OMITTED = changetype<Value>(memory.data<u32>([Kind.Omitted, 0, 0, 0], 8));

export function newValue(kind: Kind, bits: u64, extra: u32 = 0): Value {
  const value = changetype<Value>(inline.always(allocate(offsetof<Value>())));
  value.kind = kind;
  value.extra = extra;
  value.bits = bits;
  return value;
}

export function boolValue(truth: bool): Value {
  return truth ? TRUE : FALSE;
}

export function intValue(number: i64): Value {
  return newValue(Kind.Int, number);
}

export function uintValue(number: u64): Value {
  return newValue(Kind.Uint, number);
}

export function doubleValue(number: f64): Value {
  return newValue(Kind.Double, reinterpret<u64>(number));
}

export function stringValue(text: Slice): Value {
  return newValue(Kind.String, text);
}

export function bytesValue(bytes: Slice): Value {
  return newValue(Kind.Bytes, bytes);
}

export function optionalValue(content: Value | null): Value {
  return content ? newValue(Kind.Optional, 0, changetype<u32>(content)) : NONE;
}

export function both(a: Value, b: Value, kind: Kind): bool {
  return a.kind === kind && b.kind === kind;
}
