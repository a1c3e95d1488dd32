// The wording of the checker's errors.
import { type ErrorCode, Kind, Op } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import { closest, listOf, suggest } from "../source/suggest.js";
import type { Declaration } from "./environment.js";
import type { Overload } from "./functions.js";
import type { Node } from "./node.js";
import { Failure } from "./problem.js";
import type { Call } from "./syntax.js";
import { describeType, isKind, mayBe, type Type } from "./types.js";
import { ERROR_MESSAGES } from "./value.js";

/** Functions of other CEL dialects and languages. */
const FOREIGN_FUNCTIONS: ReadonlyMap<string, string> = new Map([
  ["inIpRange", 'write `cidr("10.0.0.0/8").containsIP(source.ip)`'],
  ...["lower", "toLower", "toLowerCase"].map((name) => [name, "write `.lowerAscii()`"] as const),
  ...["upper", "toUpper", "toUpperCase"].map((name) => [name, "write `.upperAscii()`"] as const),
  ...["len", "length"].map((name) => [name, "write `size(x)`"] as const),
  ["base64Decode", "write `string(base64.decode(x))`"],
  ["includes", "write `a.contains(b)` for strings, or `b in a` for lists"],
  ["any", "write `list.exists(x, …)`"],
  ["now", "write `request.time`"],
  ["default", 'write `m[?"key"].orValue(fallback)`'],
  ["url", "use `request.hostname`, `request.url_path` and `request.query_params`"],
]);

export function unknownName(span: Span, name: string, known: readonly string[]): Failure {
  const meant = closest(name, known);
  return new Failure(
    span,
    `unknown name \`${name}\``,
    meant
      ? `did you mean \`${meant}\`?`
      : `if it is text, CEL needs its own quotes around it: '"${name}"' in YAML`,
  );
}

export function unknownMember(
  span: Span,
  parent: string,
  name: string,
  { memberNames = [] }: Declaration,
): Failure {
  return new Failure(
    span,
    `\`${parent}\` has no \`${name}\``,
    suggest(name, memberNames, `${parent}.`),
  );
}

export function notAValue(span: Span, name: string, { memberNames = [] }: Declaration): Failure {
  const advice = memberNames.length
    ? `pick one of ${listOf(memberNames, "or")}`
    : `name a constant key, as in \`${name}["key"]\``;
  return new Failure(span, `\`${name}\` cannot be read as a whole`, advice);
}

export function unknownFunction(span: Span, name: string, known: readonly string[]): Failure {
  const meant = closest(name, known);
  return new Failure(
    span,
    `unknown function \`${name}\``,
    FOREIGN_FUNCTIONS.get(name) ?? (meant && `did you mean \`${meant}\`?`),
  );
}

export function wrongType(node: Node, role: string, expected: string): Failure {
  return new Failure(
    node.span,
    `${role} must be ${expected}, but this is ${describeType(node.type)}`,
    expected === "bool" ? conditionAdvice(node.type) : undefined,
  );
}

function conditionAdvice(type: Type): string {
  if (isKind(type, Kind.Optional))
    return "test it with `.hasValue()`, or unwrap it with `.orValue(…)`";
  if (mayBe(type, Kind.List, Kind.Map)) return "test it, as in `size(x) > 0` or `x.exists(e, …)`";
  return `compare it with something, as in \`x ${isKind(type, Kind.String) ? '!= ""' : "== y"}\``;
}

export function noFields(span: Span, type: Type, field: string): Failure {
  const advice = /^(length|size)$/.test(field)
    ? "write `size(x)`"
    : `if it is a function, call it: \`.${field}()\``;
  return new Failure(span, `${describeType(type)} has no field \`${field}\``, advice);
}

export function notConstant(span: Span, what: string): Failure {
  return new Failure(
    span,
    `${what} must be a constant`,
    "it is prepared when the policy is compiled; write a literal, or a variable that is one",
  );
}

export function messageLiteral(span: Span, name: string): Failure {
  return new Failure(span, `protobuf messages such as \`${name}\` are not supported`, "use a map");
}

function signature(name: string, isMethod: boolean, types: readonly Type[]): string {
  const [first, ...rest] = types.map(describeType);
  return isMethod
    ? `${first}.${name}(${rest.join(", ")})`
    : `${name}(${types.map(describeType).join(", ")})`;
}

function operatorAdvice(name: string, types: readonly Type[]): string {
  const has = (...kinds: Kind[]): boolean =>
    types.some((type) => kinds.some((kind) => isKind(type, kind)));
  const [, right] = types;
  if (name === "_?_:_") return "the condition must be bool, and both branches of one type";
  if (name === "@in" && right && isKind(right, Kind.String))
    return "to search a string, write `b.contains(a)`";
  if (name === "!_") return "`!` binds tightly; to negate a comparison, write `!(a == b)`";
  if (has(Kind.Optional)) return "unwrap the optional with `.orValue(…)`";
  if (has(Kind.Null)) return 'to test for absence, write `has(a.b)` or `"key" in m`';
  if (has(Kind.String) && has(Kind.Int, Kind.Uint, Kind.Double))
    return "put the number in quotes, or convert the string with `int(…)`";
  if (has(Kind.String) && has(Kind.Bytes, Kind.Ip, Kind.Cidr, Kind.Bool))
    return "convert the other side with `string(…)`";
  return "CEL never converts by itself; use `int(…)`, `uint(…)`, `double(…)`, `string(…)` or `timestamp(…)`";
}

export function noOverload(
  call: Call,
  isMethod: boolean,
  args: readonly Node[],
  overloads: readonly Overload[],
): Failure {
  const { name, nameSpan } = call;
  const types = args.map((arg) => arg.type);
  if (/^[_@!-]/.test(name)) {
    const operands = types.map(describeType).join(" and ");
    return new Failure(
      nameSpan,
      `\`${name.replace(/[_@]/g, "")}\` cannot be applied to ${operands}`,
      operatorAdvice(name, types),
    );
  }
  const forms = overloads.map((overload) =>
    signature(name, overload.isMethod, overload.parameters),
  );
  const onList = name === "contains" && types[0] && mayBe(types[0], Kind.List, Kind.Map);
  return new Failure(
    nameSpan,
    `there is no \`${signature(name, isMethod, types)}\``,
    onList ? "write `item in collection`" : `there is ${listOf(forms)}`,
  );
}

export const EXPECTED_TEXT: ReadonlyMap<Op | undefined, string> = new Map([
  [
    Op.ToCidr,
    'a range looks like "10.0.0.0/8" or "2001:db8::/32", and one address takes /32 or /128; write a mapped IPv4 range as plain IPv4',
  ],
  [
    Op.ToIp,
    'an address looks like "10.0.0.1" or "2001:db8::1"; write a mapped IPv4 address as plain IPv4',
  ],
  [Op.ToTimestamp, 'a timestamp looks like "2026-01-31T09:00:00Z"'],
  [Op.ToDuration, 'a duration looks like "1h30m", in the units h, m, s, ms, us and ns'],
]);

export function alwaysFails(span: Span, code: ErrorCode, op: Op | undefined): Failure {
  return new Failure(span, `this always fails: ${ERROR_MESSAGES[code]}`, EXPECTED_TEXT.get(op));
}
