// Both asc and tsc compile the files in this folder, so they import nothing. Their numbers are
// part of the bundle format: add at the end of an enum, and never renumber.

/** The kind of a CEL value, and the opcode of a constant of that kind. */
export enum Kind {
  Error,
  Null,
  Bool,
  Int,
  Uint,
  Double,
  String,
  Bytes,
  List,
  Map,
  Timestamp,
  Duration,
  Type,
  Optional,
  Ip,
  Cidr,
  /** A compiled pattern; only ever the argument of `matches`. */
  Regex,
  /** A table of UTC offsets; only ever the argument of a timestamp accessor. */
  Zone,
  /** An argument that the call left out. Never in a bundle. */
  Omitted = 30,
  /** A protobuf value that nothing has read yet. Never in a bundle. */
  Encoded = 31,
}

export enum Op {
  // Forms, which decide for themselves which operands to evaluate.
  And = 32,
  Or,
  Conditional,
  Local,
  Bind,
  Memo,
  Attribute,
  Present,
  List,
  Map,
  IfPresent,
  OptionalOr,
  OptionalOrValue,
  All,
  Exists,
  ExistsOne,
  TransformList,
  TransformMap,
  TransformMapEntry,
  SortBy,

  // Functions, whose operands are all evaluated first. An error in one is the result.
  Not = 64,
  Equals,
  NotEquals,
  Less,
  LessEquals,
  Greater,
  GreaterEquals,
  In,
  Index,
  OptionalIndex,
  HasField,
  Size,
  Negate,
  Add,
  Subtract,
  Multiply,
  Divide,
  Modulo,

  ToBool,
  ToInt,
  ToUint,
  ToDouble,
  ToString,
  ToBytes,
  ToTimestamp,
  ToDuration,
  TypeOf,

  StartsWith,
  EndsWith,
  Contains,
  Matches,
  CharAt,
  IndexOf,
  LastIndexOf,
  LowerAscii,
  UpperAscii,
  Replace,
  Split,
  Substring,
  Trim,
  Join,
  Quote,
  Format,
  Reverse,
  Base64Encode,
  Base64Decode,

  /** The immediate is a `TimeField`. */
  GetTimeField,

  OptionalOf,
  OptionalOfNonZero,
  OptionalHasValue,
  OptionalValue,
  OptionalUnwrap,

  First,
  Last,
  Slice,
  Flatten,
  Distinct,
  Range,
  Sort,
  SetsContains,
  SetsEquivalent,
  SetsIntersects,

  Greatest,
  Least,
  Ceil,
  Floor,
  Round,
  Trunc,
  Sqrt,
  IsNaN,
  IsInf,
  IsFinite,
  Abs,
  Sign,
  BitAnd,
  BitOr,
  BitXor,
  BitNot,
  BitShiftLeft,
  BitShiftRight,

  ToIp,
  ToCidr,
  IsIp,
  IsCidr,
  IsCanonicalIp,
  Family,
  IsUnspecified,
  IsLoopback,
  IsLinkLocalMulticast,
  IsLinkLocalUnicast,
  IsGlobalUnicast,
  ContainsIp,
  ContainsCidr,
  Masked,
  PrefixLength,
  IsMask,

  /** The immediate is a `TemplateFunction`. */
  Template,

  /** Whether an address is in a set of ranges, which is bytes as docs/bundle-format.md lays them out. */
  InCidrs,
  /** Whether a path fits a template such as `/users/*` or `/files/**`. */
  MatchesRoute,
  /** A path's segment by its number, decoded. With the immediate 1, all from that one on. */
  PathParameter,
  /** Text as a server that ignores case sees it. For a list, its elements; for a map, its keys. */
  FoldCase,
  UrlEncode,
  /** A value as text that stays text in the `Markup` that the immediate names. */
  Escape,
}

export enum Markup {
  Html,
  JsonString,
}

// The format gives constants the opcodes below 32, forms those below 64, and functions the rest.
export const FIRST_FORM = Op.And;
export const FIRST_FUNCTION = Op.Not;
export const LAST_FUNCTION = Op.Escape;
export const MAX_ARGUMENTS = 4;

/** Whether it is a macro that runs over a list or a map. */
export function isLoop(op: Op): boolean {
  return (
    op === Op.All ||
    op === Op.Exists ||
    op === Op.ExistsOne ||
    op === Op.TransformList ||
    op === Op.TransformMap ||
    op === Op.TransformMapEntry ||
    op === Op.SortBy
  );
}

/** Whether a list or a map can hold a constant of this kind. */
export function isData(kind: Kind): boolean {
  return (
    kind !== Kind.Error &&
    kind !== Kind.Regex &&
    kind !== Kind.Zone &&
    kind !== Kind.Omitted &&
    kind !== Kind.Encoded
  );
}

export enum TimeField {
  FullYear,
  Month,
  Date,
  DayOfMonth,
  DayOfWeek,
  DayOfYear,
  Hours,
  Minutes,
  Seconds,
  Milliseconds,
}

export enum ErrorCode {
  NoSuchKey,
  NoSuchOverload,
  Overflow,
  DivideByZero,
  OutOfRange,
  InvalidArgument,
  DuplicateKey,
  EmptyOptional,
  OutsideZoneTable,
  Unreadable,
  Exhausted,
  /** A Go template called `doNotSet`. */
  DoNotSet,
  /** It depends on a body that has not been read. Never in a bundle. */
  Unknown,
}

/** What `type()` calls a value of this kind. */
export function typeName(kind: Kind): string {
  switch (kind) {
    case Kind.Null:
      return "null_type";
    case Kind.Bool:
      return "bool";
    case Kind.Int:
      return "int";
    case Kind.Uint:
      return "uint";
    case Kind.Double:
      return "double";
    case Kind.String:
      return "string";
    case Kind.Bytes:
      return "bytes";
    case Kind.List:
      return "list";
    case Kind.Map:
      return "map";
    case Kind.Timestamp:
      return "google.protobuf.Timestamp";
    case Kind.Duration:
      return "google.protobuf.Duration";
    case Kind.Type:
      return "type";
    case Kind.Optional:
      return "optional_type";
    case Kind.Ip:
      return "net.IP";
    case Kind.Cidr:
      return "net.CIDR";
    default:
      return "dyn";
  }
}
