import { ErrorCode, Kind } from "../format/program";
import { newValue, Value } from "./value";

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

/** Stands for any value and any error. `cause` is not zero, and says what would have to be read. */
export function unknownValue(cause: i32): Value {
  return newValue(Kind.Error, cause, ErrorCode.Unknown);
}

/** The cause of an unknown, and zero for any other value. */
export function unknownCause(value: Value): i32 {
  return value.isError && value.extra === ErrorCode.Unknown ? i32(value.bits) : 0;
}

/** The result so far of `&&`, `||`, `all` or `exists`, after an operand that is no boolean. An unknown may yet decide. */
export function afterMismatch(result: Value, operand: Value): Value {
  const isKept = result.isError && (unknownCause(result) !== 0 || unknownCause(operand) === 0);
  return isKept ? result : mismatch(operand);
}
