import { ErrorCode, Kind } from "../../assembly/format/program.js";

export type Value =
  | { readonly kind: Kind.Error; readonly code: ErrorCode }
  | { readonly kind: Kind.Null }
  | { readonly kind: Kind.Bool; readonly value: boolean }
  | { readonly kind: Kind.Int | Kind.Uint | Kind.Duration; readonly value: bigint }
  | { readonly kind: Kind.Double; readonly value: number }
  | { readonly kind: Kind.String | Kind.Type; readonly value: string }
  | { readonly kind: Kind.Bytes | Kind.Ip; readonly value: Uint8Array }
  | { readonly kind: Kind.Cidr; readonly value: Uint8Array; readonly prefixLength: number }
  | { readonly kind: Kind.Timestamp; readonly seconds: bigint; readonly nanos: number }
  | { readonly kind: Kind.List; readonly elements: readonly Value[] }
  | { readonly kind: Kind.Map; readonly entries: readonly (readonly [Value, Value])[] }
  | { readonly kind: Kind.Optional; readonly content?: Value }
  | { readonly kind: Kind.Regex | Kind.Zone; readonly source: string; readonly table: Uint8Array };

export function stringValue(value: string): Value {
  return { kind: Kind.String, value };
}

export function boolValue(value: boolean): Value {
  return { kind: Kind.Bool, value };
}

export function membersOf(value: Value): readonly Value[] {
  if (value.kind === Kind.List) return value.elements;
  if (value.kind === Kind.Map) return value.entries.flat();
  return value.kind === Kind.Optional && value.content ? [value.content] : [];
}

export const ERROR_MESSAGES: Readonly<Record<ErrorCode, string>> = {
  [ErrorCode.NoSuchKey]: "no such key or attribute",
  [ErrorCode.NoSuchOverload]: "an operator or function got a value of the wrong type",
  [ErrorCode.Overflow]: "a result is out of range for its type",
  [ErrorCode.DivideByZero]: "division by zero",
  [ErrorCode.OutOfRange]: "an index is out of range",
  [ErrorCode.InvalidArgument]: "an argument is not valid",
  [ErrorCode.DuplicateKey]: "a map repeats a key",
  [ErrorCode.EmptyOptional]: "the optional has no value",
  [ErrorCode.OutsideZoneTable]: "the time lies outside the years that time zone tables cover",
  [ErrorCode.Unreadable]: "the host cannot supply an attribute",
  [ErrorCode.DoNotSet]: "the template called doNotSet",
  [ErrorCode.Unknown]: "it depends on the body, which was not read",
  [ErrorCode.Exhausted]: "the step or memory budget ran out",
};
