import { Kind } from "../format/program";
import { spendOnBytes } from "../memory/budget";
import { compareBytes } from "../memory/slice";
import { Value } from "./value";

export enum Order {
  Less = 1,
  Equal = 2,
  Greater = 4,
  /** A NaN takes part. */
  Unordered = 8,
  /** The kinds have no order between them. */
  Incomparable = 16,
}

function orderOf<T>(a: T, b: T): Order {
  return a < b ? Order.Less : a > b ? Order.Greater : a === b ? Order.Equal : Order.Unordered;
}

export function asDouble(number: Value): f64 {
  if (number.kind === Kind.Double) return number.double;
  return number.kind === Kind.Int ? f64(number.int) : f64(number.bits);
}

function compareNumbers(a: Value, b: Value): Order {
  if (a.kind === Kind.Double || b.kind === Kind.Double)
    return orderOf<f64>(asDouble(a), asDouble(b));
  const aNegative = a.kind === Kind.Int && a.int < 0;
  const bNegative = b.kind === Kind.Int && b.int < 0;
  if (aNegative !== bNegative) return aNegative ? Order.Less : Order.Greater;
  return orderOf<u64>(a.bits, b.bits);
}

export function compare(a: Value, b: Value): Order {
  if (a.isNumber && b.isNumber) return compareNumbers(a, b);
  if (a.kind !== b.kind) return Order.Incomparable;
  switch (a.kind) {
    case Kind.String:
    case Kind.Bytes:
      spendOnBytes(min(a.byteCount, b.byteCount));
      return orderOf<i32>(compareBytes(a.bytes, b.bytes), 0);
    case Kind.Bool:
    case Kind.Duration:
    case Kind.Timestamp:
      return a.int === b.int ? orderOf<u32>(a.extra, b.extra) : orderOf<i64>(a.int, b.int);
    default:
      return Order.Incomparable;
  }
}
