import { Kind } from "../format/program";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { NANOS_PER_SECOND } from "../wire/calendar";
import { Collection, collectionOf } from "./collection";
import { DIVIDE_BY_ZERO, EXHAUSTED, NO_SUCH_OVERLOAD, OVERFLOW } from "./errors";
import { durationValue, shiftTimestamp } from "./time";
import { both, doubleValue, intValue, newValue, uintValue, Value } from "./value";

export function negate(a: Value): Value {
  if (a.kind === Kind.Double) return doubleValue(-a.double);
  if (a.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  return a.int === i64.MIN_VALUE ? OVERFLOW : intValue(-a.int);
}

function concatenate(a: Collection, b: Collection): Value {
  if (!spend(a.size + b.size)) return EXHAUSTED;
  const list = Collection.list(a.size + b.size);
  for (let i = 0; i < a.size; i++) list.push(a.at(i));
  for (let i = 0; i < b.size; i++) list.push(b.at(i));
  return list.asList();
}

export function add(a: Value, b: Value): Value {
  if (a.kind === Kind.Timestamp && b.kind === Kind.Duration) return shiftTimestamp(a, b.int, 1);
  if (a.kind === Kind.Duration && b.kind === Kind.Timestamp) return shiftTimestamp(b, a.int, 1);
  if (a.kind !== b.kind) return NO_SUCH_OVERLOAD;
  const sum = a.int + b.int;
  switch (a.kind) {
    case Kind.Int:
    case Kind.Duration:
      return ((a.int ^ sum) & (b.int ^ sum)) < 0 ? OVERFLOW : newValue(a.kind, sum);
    case Kind.Uint:
      return u64(sum) < a.bits ? OVERFLOW : uintValue(sum);
    case Kind.Double:
      return doubleValue(a.double + b.double);
    case Kind.String:
    case Kind.Bytes:
      return newValue(
        a.kind,
        Buffer.create(a.byteCount + b.byteCount)
          .append(a.bytes)
          .append(b.bytes).bytes,
      );
    case Kind.List:
      return concatenate(collectionOf(a), collectionOf(b));
    default:
      return NO_SUCH_OVERLOAD;
  }
}

function timestampDifference(a: Value, b: Value): Value {
  const seconds = a.int - b.int;
  if (abs(seconds) > i64.MAX_VALUE / NANOS_PER_SECOND) return OVERFLOW;
  return add(durationValue(seconds * NANOS_PER_SECOND), durationValue(i64(a.extra) - i64(b.extra)));
}

export function subtract(a: Value, b: Value): Value {
  if (a.kind === Kind.Timestamp && b.kind === Kind.Duration) return shiftTimestamp(a, b.int, -1);
  if (a.kind !== b.kind) return NO_SUCH_OVERLOAD;
  const difference = a.int - b.int;
  switch (a.kind) {
    case Kind.Int:
    case Kind.Duration:
      return ((a.int ^ b.int) & (a.int ^ difference)) < 0 ? OVERFLOW : newValue(a.kind, difference);
    case Kind.Uint:
      return a.bits < b.bits ? OVERFLOW : uintValue(difference);
    case Kind.Double:
      return doubleValue(a.double - b.double);
    case Kind.Timestamp:
      return timestampDifference(a, b);
    default:
      return NO_SUCH_OVERLOAD;
  }
}

export function multiply(a: Value, b: Value): Value {
  if (both(a, b, Kind.Double)) return doubleValue(a.double * b.double);
  const product = a.int * b.int;
  if (both(a, b, Kind.Uint)) {
    return a.bits !== 0 && u64(product) / a.bits !== b.bits ? OVERFLOW : uintValue(product);
  }
  if (!both(a, b, Kind.Int)) return NO_SUCH_OVERLOAD;
  // Dividing the least int by -1 would trap.
  if (a.int === -1) return negate(b);
  return a.int !== 0 && product / a.int !== b.int ? OVERFLOW : intValue(product);
}

function divideIntegers(a: Value, b: Value, remainder: bool): Value {
  if (!both(a, b, Kind.Int) && !both(a, b, Kind.Uint)) return NO_SUCH_OVERLOAD;
  if (b.int === 0) return DIVIDE_BY_ZERO;
  if (a.kind === Kind.Uint) return uintValue(remainder ? a.bits % b.bits : a.bits / b.bits);
  if (a.int === i64.MIN_VALUE && b.int === -1) return OVERFLOW;
  return intValue(remainder ? a.int % b.int : a.int / b.int);
}

export function divide(a: Value, b: Value): Value {
  return both(a, b, Kind.Double) ? doubleValue(a.double / b.double) : divideIntegers(a, b, false);
}

export function modulo(a: Value, b: Value): Value {
  return divideIntegers(a, b, true);
}
