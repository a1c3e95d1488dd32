import { MAX_DEPTH } from "../format/limits";
import { Kind } from "../format/program";
import { exhaust, spend, spendOnBytes } from "../memory/budget";
import { compareBytes, equal, equalsAt, startOf } from "../memory/slice";
import { Collection, collectionOf } from "./collection";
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
