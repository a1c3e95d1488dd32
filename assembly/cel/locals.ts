import { MAX_DEPTH } from "../format/limits";
import { Value } from "./value";

/** No instruction binds more than two variables. */
const STACK = memory.data(2 * (MAX_DEPTH + 1) * sizeof<Value>(), sizeof<Value>());

let top = STACK;

export function pushLocal(value: Value): void {
  store<Value>(top, value);
  top += sizeof<Value>();
}

export function popLocals(count: i32): void {
  top -= count * sizeof<Value>();
}

/** The innermost variable is at distance 0. The loader has checked that it is bound. */
export function localAt(distance: i32): Value {
  return load<Value>(top - (distance + 1) * sizeof<Value>());
}
