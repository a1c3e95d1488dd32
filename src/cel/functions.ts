// The signatures of all operators and functions. Macros are in macros.ts.
import { Kind, Op, TimeField, typeName } from "../../assembly/format/program.js";
import { namedType, type Type } from "./types.js";

export interface Overload {
  readonly op: Op;
  readonly immediate?: number;
  /** The function is called on its first parameter. */
  readonly isMethod: boolean;
  readonly parameters: readonly Type[];
  readonly result: Type;
}

const ALIASES: Readonly<Record<string, Kind>> = {
  timestamp: Kind.Timestamp,
  duration: Kind.Duration,
  optional: Kind.Optional,
  ip: Kind.Ip,
  cidr: Kind.Cidr,
};

/** Reads types such as `map(K, V)` until the tokens or the enclosing brackets end. */
function readTypes(tokens: string[]): Type[] {
  const types: Type[] = [];
  for (let name = tokens.shift(); name && name !== ")"; name = tokens.shift()) {
    const alias = ALIASES[name];
    const parameters = tokens[0] === "(" && tokens.shift() ? readTypes(tokens) : [];
    types.push(namedType(alias === undefined ? name : typeName(alias), ...parameters));
  }
  return types;
}

const functions = new Map<string, Overload[]>();

/** A signature is `parameters -> result`. A name that starts with a dot is a method's. */
function declare(
  spelling: string,
  op: Op,
  signatures: readonly string[],
  immediate?: number,
): void {
  const name = spelling.replace(/^\./, "");
  const overloads = signatures.map((signature): Overload => {
    const parameters = readTypes([...(signature.match(/\w+|[()]/g) ?? [])]);
    const result = parameters.pop() as Type;
    return { op, immediate, isMethod: name !== spelling, parameters, result };
  });
  functions.set(name, [...(functions.get(name) ?? []), ...overloads]);
}

/** The signature once for each of these types in place of `T`. */
function each(types: string, signature: string): string[] {
  return types.split(" ").map((type) => signature.replaceAll("T", type));
}

const NUMBERS = "int uint double";
const ORDERED = "bool string bytes timestamp duration";
const COMPARISONS = [
  ...each(ORDERED, "T, T -> bool"),
  ...NUMBERS.split(" ").flatMap((left) => each(NUMBERS, `${left}, T -> bool`)),
];
const SIZES = each("string bytes list(A) map(K,V)", "T -> int");
const STRING_TEST = ["string, string -> bool"];

declare("!_", Op.Not, ["bool -> bool"]);
declare("-_", Op.Negate, each("int double", "T -> T"));
declare("_==_", Op.Equals, ["A, A -> bool"]);
declare("_!=_", Op.NotEquals, ["A, A -> bool"]);
declare("_<_", Op.Less, COMPARISONS);
declare("_<=_", Op.LessEquals, COMPARISONS);
declare("_>_", Op.Greater, COMPARISONS);
declare("_>=_", Op.GreaterEquals, COMPARISONS);
declare("_?_:_", Op.Conditional, ["bool, A, A -> A"]);
declare("@in", Op.In, ["A, list(A) -> bool", "K, map(K, V) -> bool"]);
declare("@in", Op.InCidrs, each("string ip", "T, cidrs -> bool"));
const OPTIONAL_INDEXING = [
  "optional(list(A)), int -> optional(A)",
  "optional(map(K, V)), K -> optional(V)",
];
declare("_[_]", Op.Index, ["list(A), int -> A", "map(K, V), K -> V", ...OPTIONAL_INDEXING]);
declare("_[?_]", Op.OptionalIndex, [
  "list(A), int -> optional(A)",
  "map(K, V), K -> optional(V)",
  ...OPTIONAL_INDEXING,
]);
declare("_+_", Op.Add, [
  ...each(`${NUMBERS} string bytes duration list(A)`, "T, T -> T"),
  "timestamp, duration -> timestamp",
  "duration, timestamp -> timestamp",
]);
declare("_-_", Op.Subtract, [
  ...each(`${NUMBERS} duration`, "T, T -> T"),
  "timestamp, duration -> timestamp",
  "timestamp, timestamp -> duration",
]);
declare("_*_", Op.Multiply, each(NUMBERS, "T, T -> T"));
declare("_/_", Op.Divide, each(NUMBERS, "T, T -> T"));
declare("_%_", Op.Modulo, each("int uint", "T, T -> T"));
declare("size", Op.Size, SIZES);
declare(".size", Op.Size, SIZES);

declare("bool", Op.ToBool, each("bool string", "T -> bool"));
declare("int", Op.ToInt, each(`${NUMBERS} string timestamp`, "T -> int"));
declare("uint", Op.ToUint, each(`${NUMBERS} string`, "T -> uint"));
declare("double", Op.ToDouble, each(`${NUMBERS} string`, "T -> double"));
declare("string", Op.ToString, each(`${NUMBERS} ${ORDERED} ip cidr`, "T -> string"));
declare("bytes", Op.ToBytes, each("bytes string", "T -> bytes"));
declare("timestamp", Op.ToTimestamp, each("timestamp string int", "T -> timestamp"));
declare("duration", Op.ToDuration, each("duration string", "T -> duration"));
declare("type", Op.TypeOf, ["A -> type"]);

declare(".startsWith", Op.StartsWith, STRING_TEST);
declare(".endsWith", Op.EndsWith, STRING_TEST);
declare(".contains", Op.Contains, STRING_TEST);
declare(".matches", Op.Matches, STRING_TEST);
declare("matches", Op.Matches, STRING_TEST);
declare(".charAt", Op.CharAt, ["string, int -> string"]);
declare(".indexOf", Op.IndexOf, ["string, string -> int", "string, string, int -> int"]);
declare(".lastIndexOf", Op.LastIndexOf, ["string, string -> int", "string, string, int -> int"]);
declare(".lowerAscii", Op.LowerAscii, ["string -> string"]);
declare(".upperAscii", Op.UpperAscii, ["string -> string"]);
declare(".replace", Op.Replace, [
  "string, string, string -> string",
  "string, string, string, int -> string",
]);
declare(".split", Op.Split, [
  "string, string -> list(string)",
  "string, string, int -> list(string)",
]);
declare(".substring", Op.Substring, ["string, int -> string", "string, int, int -> string"]);
declare(".trim", Op.Trim, ["string -> string"]);
declare(".join", Op.Join, ["list(string) -> string", "list(string), string -> string"]);
declare(".format", Op.Format, ["string, list(dyn) -> string"]);
declare(".reverse", Op.Reverse, each("string list(A)", "T -> T"));
declare("strings.quote", Op.Quote, ["string -> string"]);
declare("base64.encode", Op.Base64Encode, ["bytes -> string"]);
declare("base64.decode", Op.Base64Decode, ["string -> bytes"]);
declare("url.encode", Op.UrlEncode, ["string -> string"]);

const OF_DURATIONS = [
  TimeField.Hours,
  TimeField.Minutes,
  TimeField.Seconds,
  TimeField.Milliseconds,
];
for (const field of Object.values(TimeField)) {
  if (typeof field === "string") continue;
  const ofDuration = OF_DURATIONS.includes(field) ? ["duration -> int"] : [];
  declare(
    `.get${TimeField[field]}`,
    Op.GetTimeField,
    ["timestamp -> int", "timestamp, string -> int", ...ofDuration],
    field,
  );
}

declare("optional.of", Op.OptionalOf, ["A -> optional(A)"]);
declare("optional.ofNonZeroValue", Op.OptionalOfNonZero, ["A -> optional(A)"]);
declare("optional.unwrap", Op.OptionalUnwrap, ["list(optional(A)) -> list(A)"]);
declare(".unwrapOpt", Op.OptionalUnwrap, ["list(optional(A)) -> list(A)"]);
declare(".hasValue", Op.OptionalHasValue, ["optional(A) -> bool"]);
declare(".value", Op.OptionalValue, ["optional(A) -> A"]);
declare(".or", Op.OptionalOr, ["optional(A), optional(A) -> optional(A)"]);
declare(".orValue", Op.OptionalOrValue, ["optional(A), A -> A"]);

declare(".first", Op.First, ["list(A) -> optional(A)"]);
declare(".last", Op.Last, ["list(A) -> optional(A)"]);
declare(".slice", Op.Slice, ["list(A), int, int -> list(A)"]);
declare(".flatten", Op.Flatten, ["list(list(A)) -> list(A)", "list(dyn), int -> list(dyn)"]);
declare(".distinct", Op.Distinct, ["list(A) -> list(A)"]);
declare(".sort", Op.Sort, each(`${NUMBERS} ${ORDERED}`, "list(T) -> list(T)"));
declare("lists.range", Op.Range, ["int -> list(int)"]);
declare("sets.contains", Op.SetsContains, ["list(A), list(A) -> bool"]);
declare("sets.equivalent", Op.SetsEquivalent, ["list(A), list(A) -> bool"]);
declare("sets.intersects", Op.SetsIntersects, ["list(A), list(A) -> bool"]);

const EXTREMES = [...each(NUMBERS, "T -> T"), ...each(NUMBERS, "list(T) -> T")];
declare("math.greatest", Op.Greatest, EXTREMES);
declare("math.least", Op.Least, EXTREMES);
declare("math.ceil", Op.Ceil, ["double -> double"]);
declare("math.floor", Op.Floor, ["double -> double"]);
declare("math.round", Op.Round, ["double -> double"]);
declare("math.trunc", Op.Trunc, ["double -> double"]);
declare("math.sqrt", Op.Sqrt, each(NUMBERS, "T -> double"));
declare("math.isNaN", Op.IsNaN, ["double -> bool"]);
declare("math.isInf", Op.IsInf, ["double -> bool"]);
declare("math.isFinite", Op.IsFinite, ["double -> bool"]);
declare("math.abs", Op.Abs, each(NUMBERS, "T -> T"));
declare("math.sign", Op.Sign, each(NUMBERS, "T -> T"));
declare("math.bitAnd", Op.BitAnd, each("int uint", "T, T -> T"));
declare("math.bitOr", Op.BitOr, each("int uint", "T, T -> T"));
declare("math.bitXor", Op.BitXor, each("int uint", "T, T -> T"));
declare("math.bitNot", Op.BitNot, each("int uint", "T -> T"));
declare("math.bitShiftLeft", Op.BitShiftLeft, each("int uint", "T, int -> T"));
declare("math.bitShiftRight", Op.BitShiftRight, each("int uint", "T, int -> T"));

declare("ip", Op.ToIp, ["string -> ip"]);
declare(".ip", Op.ToIp, ["cidr -> ip"]);
declare("cidr", Op.ToCidr, ["string -> cidr"]);
declare("isIP", Op.IsIp, ["string -> bool"]);
declare("isCIDR", Op.IsCidr, ["string -> bool"]);
declare("ip.isCanonical", Op.IsCanonicalIp, ["string -> bool"]);
declare(".family", Op.Family, ["ip -> int"]);
declare(".isUnspecified", Op.IsUnspecified, ["ip -> bool"]);
declare(".isLoopback", Op.IsLoopback, ["ip -> bool"]);
declare(".isLinkLocalMulticast", Op.IsLinkLocalMulticast, ["ip -> bool"]);
declare(".isLinkLocalUnicast", Op.IsLinkLocalUnicast, ["ip -> bool"]);
declare(".isGlobalUnicast", Op.IsGlobalUnicast, ["ip -> bool"]);
declare(".containsIP", Op.ContainsIp, each("ip string", "cidr, T -> bool"));
declare(".containsCIDR", Op.ContainsCidr, each("cidr string", "cidr, T -> bool"));
declare(".masked", Op.Masked, ["cidr -> cidr"]);
declare(".isMask", Op.IsMask, ["cidr -> bool"]);
declare(".prefixLength", Op.PrefixLength, ["cidr -> int"]);

export const FUNCTIONS: ReadonlyMap<string, readonly Overload[]> = functions;
