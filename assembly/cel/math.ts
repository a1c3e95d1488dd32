// cel-go's math extension.
import { Kind, Op } from "../format/program";
import { spend } from "../memory/budget";
import { negate } from "./arithmetic";
import { collectionOf } from "./collection";
import { asDouble, compare, Order } from "./compare";
import { INVALID_ARGUMENT, NO_SUCH_OVERLOAD } from "./errors";
import { boolValue, both, doubleValue, newValue, Value } from "./value";

/** The greatest or least of a list of numbers, or a lone number itself. */
export function extreme(a: Value, wanted: Order): Value {
  if (a.kind !== Kind.List) return a.isNumber ? a : NO_SUCH_OVERLOAD;
  const list = collectionOf(a);
  if (list.size === 0) return INVALID_ARGUMENT;
  let best = list.at(0);
  for (let i = 0; i < list.size && spend(1); i++) {
    const item = list.at(i);
    if (!item.isNumber) return NO_SUCH_OVERLOAD;
    const order = compare(item, best);
    if (i > 0 && order === Order.Unordered) return INVALID_ARGUMENT;
    if (order === wanted) best = item;
  }
  return best;
}

function roundHalfAway(number: f64): f64 {
  const whole = trunc(number);
  return abs(number - whole) >= 0.5 ? whole + copysign(1.0, number) : whole;
}

export function doubleFunction(op: Op, a: Value): Value {
  if (a.kind !== Kind.Double) return NO_SUCH_OVERLOAD;
  const number = a.double;
  switch (op) {
    case Op.Ceil:
      return doubleValue(ceil(number));
    case Op.Floor:
      return doubleValue(floor(number));
    case Op.Round:
      return doubleValue(roundHalfAway(number));
    case Op.Trunc:
      return doubleValue(trunc(number));
    case Op.IsNaN:
      return boolValue(isNaN(number));
    case Op.IsInf:
      return boolValue(abs(number) === Infinity);
    default:
      return boolValue(isFinite(number));
  }
}

export function squareRoot(a: Value): Value {
  return a.isNumber ? doubleValue(sqrt(asDouble(a))) : NO_SUCH_OVERLOAD;
}

export function absolute(a: Value): Value {
  if (!a.isNumber) return NO_SUCH_OVERLOAD;
  if (a.kind === Kind.Double) return doubleValue(abs(a.double));
  return a.kind === Kind.Int && a.int < 0 ? negate(a) : a;
}

export function signOf(a: Value): Value {
  if (!a.isNumber) return NO_SUCH_OVERLOAD;
  const number = asDouble(a);
  if (isNaN(number)) return a;
  const sign = i64(number > 0) - i64(number < 0);
  return a.kind === Kind.Double ? doubleValue(f64(sign)) : newValue(a.kind, sign);
}

export function bitFunction(op: Op, a: Value, b: Value): Value {
  if (a.kind !== Kind.Int && a.kind !== Kind.Uint) return NO_SUCH_OVERLOAD;
  if (op === Op.BitNot) return newValue(a.kind, ~a.bits);
  if (op === Op.BitShiftLeft || op === Op.BitShiftRight) {
    if (b.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
    if (b.int < 0) return INVALID_ARGUMENT;
    if (b.int >= 64) return newValue(a.kind, 0);
    return newValue(a.kind, op === Op.BitShiftLeft ? a.bits << b.bits : a.bits >> b.bits);
  }
  if (!both(a, b, a.kind)) return NO_SUCH_OVERLOAD;
  if (op === Op.BitAnd) return newValue(a.kind, a.bits & b.bits);
  return newValue(a.kind, op === Op.BitOr ? a.bits | b.bits : a.bits ^ b.bits);
}
