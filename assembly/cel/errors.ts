import { ErrorCode, Kind } from "../format/program";
import { Value } from "./value";

export const NO_SUCH_KEY = constant(ErrorCode.NoSuchKey);
export const NO_SUCH_OVERLOAD = constant(ErrorCode.NoSuchOverload);
export const OVERFLOW = constant(ErrorCode.Overflow);
export const DIVIDE_BY_ZERO = constant(ErrorCode.DivideByZero);
export const OUT_OF_RANGE = constant(ErrorCode.OutOfRange);
export const INVALID_ARGUMENT = constant(ErrorCode.InvalidArgument);
export const DUPLICATE_KEY = constant(ErrorCode.DuplicateKey);
export const EMPTY_OPTIONAL = constant(ErrorCode.EmptyOptional);
export const OUTSIDE_ZONE_TABLE = constant(ErrorCode.OutsideZoneTable);
export const UNREADABLE = constant(ErrorCode.Unreadable);
export const EXHAUSTED = constant(ErrorCode.Exhausted);

function constant(code: ErrorCode): Value {
  const error = changetype<Value>(heap.alloc(offsetof<Value>()));
  error.kind = Kind.Error;
  error.extra = code;
  error.bits = 0;
  return error;
}

/** The error for an operand of the wrong kind: the operand itself, if it is one. */
export function mismatch(operand: Value): Value {
  return operand.isError ? operand : NO_SUCH_OVERLOAD;
}
