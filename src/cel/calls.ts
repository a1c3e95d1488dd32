import { ErrorCode, Kind, Op } from "../../assembly/format/program.js";
import type { Checking } from "./checking.js";
import { noOverload, unknownFunction } from "./errors.js";
import { FUNCTIONS, type Overload } from "./functions.js";
import { GLOBAL_MACROS, METHOD_MACROS } from "./macros.js";
import { constantNode, listNode, makeNode, type Node } from "./node.js";
import { compilePattern } from "./regex/compile.js";
import { type Call, dottedName } from "./syntax.js";
import { BOOL, DYN, describeType, fits, INVALID, STRING, substitute, type Type } from "./types.js";
import { compileZone } from "./zone.js";

const KNOWN_NAMES = [...FUNCTIONS.keys(), ...GLOBAL_MACROS.keys(), ...METHOD_MACROS.keys()].filter(
  (name) => /^[a-z]/.test(name),
);
const LIBRARIES = new Set(KNOWN_NAMES.flatMap((name) => /^\w+(?=\.)/.exec(name) ?? []));

/** `math.abs(x)` is parsed as a method of `math`. This gives such a call its whole name. */
function qualified(checker: Checking, call: Call): Call {
  const library = call.target && dottedName(call.target);
  if (!library || !LIBRARIES.has(library)) return call;
  const name = `${library}.${call.name}`;
  if (checker.local(library) && !KNOWN_NAMES.includes(name)) return call;
  return {
    ...call,
    name,
    target: undefined,
    nameSpan: { start: call.span.start, end: call.nameSpan.end },
  };
}

function checkOperator(checker: Checking, { name, args, span }: Call): Node | undefined {
  if (name === "_&&_" || name === "_||_") {
    const operands = args.map((arg) =>
      checker.condition(arg, `an operand of \`${name.slice(1, -1)}\``),
    );
    return makeNode(name === "_&&_" ? Op.And : Op.Or, operands, BOOL, span);
  }
  const [left, right] = args;
  if (!left || !right) return undefined;
  if (name === "@in") return checker.probe(right, left, "presence", span);
  return name === "_[?_]" ? checker.probe(left, right, "optional", span) : undefined;
}

function resultOf(overload: Overload, args: readonly Node[]): Type | undefined {
  const bound = new Map<string, Type>();
  const fitting = overload.parameters.every((parameter, i) =>
    fits(parameter, args[i]?.type ?? DYN, bound),
  );
  return fitting ? substitute(overload.result, bound) : undefined;
}

/** Swaps a pattern or a time zone's name for the table that the VM runs on. */
function prepared(checker: Checking, op: Op, args: readonly Node[]): readonly Node[] {
  const [subject, argument] = args;
  if (!subject || !argument || (op !== Op.Matches && op !== Op.GetTimeField)) return args;
  const { span } = argument;
  const value =
    op === Op.Matches
      ? compilePattern(checker.constantText(argument, "a pattern"), span)
      : compileZone(checker.constantText(argument, "a time zone"), span);
  return [subject, constantNode(value, span, STRING)];
}

function checkFunction(checker: Checking, call: Call): Node {
  const isMethod = call.target !== undefined;
  let args = (call.target ? [call.target, ...call.args] : call.args).map((arg) =>
    checker.check(arg),
  );
  const overloads = checker.environment.functions?.get(call.name) ?? FUNCTIONS.get(call.name);
  if (!overloads) throw unknownFunction(call.nameSpan, call.name, KNOWN_NAMES);
  if (args.some(({ type }) => type === INVALID) && !checker.environment.unchecked) {
    return constantNode({ kind: Kind.Error, code: ErrorCode.NoSuchOverload }, call.span, INVALID);
  }
  if (/^math\.(greatest|least)$/.test(call.name) && args.length > 1) {
    args = [
      listNode(
        args.map((arg) =>
          checker.expect(arg, "an argument", "a number", Kind.Int, Kind.Uint, Kind.Double),
        ),
        call.span,
      ),
    ];
  }
  const candidates = overloads.filter(
    (one) => one.isMethod === isMethod && one.parameters.length === args.length,
  );
  const results = candidates.flatMap((candidate) => resultOf(candidate, args) ?? []);
  const overload = candidates.find((one) => resultOf(one, args)) ?? candidates[0];
  const [result = DYN, ...others] = results;
  if (!overload || (results.length === 0 && !checker.environment.unchecked))
    throw noOverload(call, isMethod, args, overloads);
  const type = others.every((other) => describeType(other) === describeType(result)) ? result : DYN;
  return makeNode(overload.op, prepared(checker, overload.op, args), type, call.span, overload);
}

export function checkCall(checker: Checking, written: Call): Node {
  const call = qualified(checker, written);
  const macro = (call.target ? METHOD_MACROS : GLOBAL_MACROS).get(call.name);
  return macro?.(checker, call) ?? checkOperator(checker, call) ?? checkFunction(checker, call);
}
