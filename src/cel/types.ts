import { Kind, typeName } from "../../assembly/format/program.js";

export interface Type {
  readonly name: string;
  readonly parameters: readonly Type[];
}

export function namedType(name: string, ...parameters: Type[]): Type {
  return { name, parameters };
}

export function typeOfKind(kind: Kind): Type {
  const arity = kind === Kind.Map ? 2 : Number(kind === Kind.List || kind === Kind.Optional);
  return namedType(typeName(kind), ...Array<Type>(arity).fill(DYN));
}

export const DYN = namedType("dyn");
/** The element type of an empty list, which gives way to any other. */
export const UNKNOWN = namedType("dyn");
/** The type of an expression with an error, which nothing complains about again. */
export const INVALID = namedType("dyn");
export const BOOL = typeOfKind(Kind.Bool);
export const INT = typeOfKind(Kind.Int);
export const UINT = typeOfKind(Kind.Uint);
export const STRING = typeOfKind(Kind.String);
export const BYTES = typeOfKind(Kind.Bytes);
export const TIMESTAMP = typeOfKind(Kind.Timestamp);
/** A set of addresses and ranges, which only `in` takes. To the VM it is bytes. */
export const CIDRS = namedType("cidrs");

export function listType(element: Type): Type {
  return namedType(typeName(Kind.List), element);
}

export function mapType(key: Type, value: Type): Type {
  return namedType(typeName(Kind.Map), key, value);
}

export function optionalType(content: Type): Type {
  return namedType(typeName(Kind.Optional), content);
}

export function isDynamic(type: Type): boolean {
  return type.name === DYN.name;
}

export function isKind(type: Type, kind: Kind): boolean {
  return type.name === typeName(kind);
}

export function mayBe(type: Type, ...kinds: Kind[]): boolean {
  return isDynamic(type) || kinds.some((kind) => isKind(type, kind));
}

export function parameterOf(type: Type, index: number): Type {
  return type.parameters[index] ?? DYN;
}

export function describeType({ name, parameters }: Type): string {
  const short = name.replace(/^google\.protobuf\.(.*)/, (_, rest: string) => rest.toLowerCase());
  return parameters.length ? `${short}(${parameters.map(describeType).join(", ")})` : short;
}

function isNullable(type: Type): boolean {
  return mayBe(type, Kind.Optional, Kind.Timestamp, Kind.Duration, Kind.Ip, Kind.Cidr);
}

/** The type that covers both, if they are compatible. */
export function join(a: Type, b: Type): Type | undefined {
  if (a === b || b === UNKNOWN) return a;
  if (a === UNKNOWN) return b;
  if (isDynamic(a) || isDynamic(b)) return DYN;
  if (isKind(a, Kind.Null) && isNullable(b)) return b;
  if (isKind(b, Kind.Null) && isNullable(a)) return a;
  if (a.name !== b.name) return undefined;
  const parameters = a.parameters.map((parameter, i) => join(parameter, parameterOf(b, i)));
  return parameters.every((parameter) => parameter !== undefined)
    ? { name: a.name, parameters }
    : undefined;
}

/** The element type of a literal, which is `dyn` if its elements disagree. */
export function joinAll(types: readonly Type[]): Type {
  return types.reduce((joined, type) => join(joined, type) ?? DYN, UNKNOWN);
}

/** In a signature, one capital letter stands for any type. */
function isVariable(type: Type): boolean {
  return /^[A-Z]$/.test(type.name);
}

/** Whether an argument fits a parameter. What its variables stand for is noted in `bound`. */
export function fits(parameter: Type, argument: Type, bound: Map<string, Type>): boolean {
  if (parameter.name.length === 1 && isVariable(parameter)) {
    const joined = join(bound.get(parameter.name) ?? UNKNOWN, argument);
    if (joined) bound.set(parameter.name, joined);
    return joined !== undefined;
  }
  if (isDynamic(parameter)) return true;
  if (!isDynamic(argument) && argument.name !== parameter.name) return false;
  return parameter.parameters.every((inner, i) => fits(inner, parameterOf(argument, i), bound));
}

export function substitute(type: Type, bound: ReadonlyMap<string, Type>): Type {
  if (type.parameters.length === 0)
    return isVariable(type) ? (bound.get(type.name) ?? UNKNOWN) : type;
  return { name: type.name, parameters: type.parameters.map((inner) => substitute(inner, bound)) };
}
