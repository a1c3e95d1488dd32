// Calls that bind variables, or that look at how their argument is written.
import { Kind, Op } from "../../assembly/format/program.js";
import type { Checking } from "./checking.js";
import { MAX_EXPRESSION_NESTING } from "./limits.js";
import {
  type Binding,
  bindNode,
  constantNode,
  localNode,
  makeNode,
  type Node,
  noneNode,
  optionalNode,
} from "./node.js";
import { Failure } from "./problem.js";
import { type Call, dottedName, type Expr } from "./syntax.js";
import {
  BOOL,
  DYN,
  INT,
  isDynamic,
  isKind,
  listType,
  mapType,
  optionalType,
  parameterOf,
  type Type,
} from "./types.js";
import { boolValue } from "./value.js";

type Macro = (checker: Checking, call: Call) => Node;

function misused({ nameSpan, name }: Call, usage: string): Failure {
  return new Failure(nameSpan, `\`${name}\` has the wrong arguments`, `write \`${usage}\``);
}

/** The `cel.iterVar(0, 1)` and `cel.index(2)` of optimized expressions stand for names. */
function generatedName({ name, args }: Call): string {
  const numbers = args.map((arg) =>
    arg.kind === "literal" && arg.value.kind === Kind.Int ? arg.value.value : "?",
  );
  return `@${name.replace("cel.", "")}${numbers.join(":")}`;
}

function variableName(expr: Expr): string {
  if (expr.kind === "identifier") return expr.name;
  if (expr.kind === "call" && expr.name === "iterVar") return generatedName(expr);
  throw new Failure(expr.span, "this must be a plain name for a variable");
}

interface Loop {
  readonly range: Node;
  readonly bindings: Binding[];
  /** The arguments after the variables. */
  readonly rest: readonly Expr[];
  readonly keyType: Type;
}

function enterLoop(checker: Checking, call: Call, variables: number): Loop {
  const range = checker.check(call.target as Expr);
  checker.expect(range, `the range of \`${call.name}\``, "a list or a map", Kind.List, Kind.Map);
  const isList = isKind(range.type, Kind.List);
  const first = parameterOf(range.type, 0);
  const types = isList && variables === 2 ? [INT, first] : [first, parameterOf(range.type, 1)];
  const names = call.args.slice(0, variables).map(variableName);
  if (names[0] === names[1])
    throw new Failure(call.nameSpan, "the two variables need different names");
  const bindings = names.map((name, i) => checker.bind(name, types[i] ?? DYN));
  return { range, bindings, rest: call.args.slice(variables), keyType: isList ? INT : first };
}

function quantifier(op: Op): Macro {
  return (checker, call) => {
    const variables = call.args.length - 1;
    if (variables !== 1 && variables !== 2) throw misused(call, `list.${call.name}(x, condition)`);
    const { range, bindings, rest } = enterLoop(checker, call, variables);
    const predicate = checker.condition(rest[0] as Expr, `the condition of \`${call.name}\``);
    return makeNode(op, [range, predicate], BOOL, call.span, { bindings });
  };
}

function transformer(op: Op, variables: number, typeOf: (item: Type, loop: Loop) => Type): Macro {
  return (checker, call) => {
    const given = call.args.length - variables;
    if (given !== 1 && (given !== 2 || op === Op.SortBy))
      throw misused(call, `list.${call.name}(${variables === 1 ? "x" : "key, value"}, result)`);
    const loop = enterLoop(checker, call, variables);
    const kept =
      given === 2
        ? checker.condition(loop.rest[0] as Expr, `the condition of \`${call.name}\``)
        : constantNode(boolValue(true), call.span);
    const item = checker.check(loop.rest.at(-1) as Expr);
    if (op === Op.TransformMapEntry) checker.expect(item, "the result", "a map", Kind.Map);
    if (op === Op.SortBy) checker.expect(loop.range, "the range of `sortBy`", "a list", Kind.List);
    return makeNode(op, [loop.range, kept, item], typeOf(item.type, loop), call.span, loop);
  };
}

const filter: Macro = (checker, call) => {
  if (call.args.length !== 2) throw misused(call, "list.filter(x, condition)");
  const { range, bindings, rest } = enterLoop(checker, call, 1);
  const kept = checker.condition(rest[0] as Expr, "the condition of `filter`");
  const item = localNode(bindings[0] as Binding, call.span);
  return makeNode(Op.TransformList, [range, kept, item], listType(item.type), call.span, {
    bindings,
  });
};

function bound(
  checker: Checking,
  name: string,
  value: Node,
  checkBody: (variable: Node) => Node,
): Node {
  const binding = checker.bind(name, value.type, value);
  return bindNode(binding, value, checkBody(localNode(binding, value.span)));
}

function optionalMapper(flat: boolean): Macro {
  return (checker, call) => {
    const [name, result, extra] = call.args;
    if (!name || !result || extra) throw misused(call, `optional.${call.name}(x, result)`);
    const { span } = call;
    const target = checker.expect(
      checker.check(call.target as Expr),
      `the target of \`${call.name}\``,
      "optional",
      Kind.Optional,
    );
    return bound(checker, "@optional", target, (optional) => {
      const present = makeNode(Op.OptionalHasValue, [optional], BOOL, span);
      const content = makeNode(Op.OptionalValue, [optional], parameterOf(target.type, 0), span);
      const mapped = bound(checker, variableName(name), content, () => checker.check(result));
      if (!flat) return optionalNode(present, mapped, span);
      checker.expect(mapped, "the result", "optional", Kind.Optional);
      return makeNode(
        Op.Conditional,
        [present, mapped, noneNode(span)],
        isDynamic(mapped.type) ? optionalType(DYN) : mapped.type,
        span,
      );
    });
  };
}

const has: Macro = (checker, call) => {
  const [argument, extra] = call.args;
  if (argument?.kind === "select" && !argument.optional && !extra)
    return checker.select(argument, "presence", call.span);
  const key = argument?.kind === "call" && argument.name === "_[_]" ? argument.args[1] : undefined;
  const shown =
    key?.kind === "literal" && key.value.kind === Kind.String
      ? JSON.stringify(key.value.value)
      : "key";
  const holder =
    (argument?.kind === "call" && argument.args[0] && dottedName(argument.args[0])) || "map";
  throw new Failure(
    argument?.span ?? call.span,
    "`has` takes a field, as in `has(a.b)`",
    `to test for a key, write \`${shown} in ${holder}\``,
  );
};

const bind: Macro = (checker, call) => {
  const [name, value, body, extra] = call.args;
  if (!name || !value || !body || extra) throw misused(call, "cel.bind(name, value, expression)");
  return {
    ...bound(checker, variableName(name), checker.check(value), () => checker.check(body)),
    span: call.span,
  };
};

const block: Macro = (checker, call) => {
  const [list, body, extra] = call.args;
  if (list?.kind !== "list" || !body || extra || list.elements.length > MAX_EXPRESSION_NESTING)
    throw misused(call, "cel.block([values], expression)");
  const from = (index: number): Node => {
    const element = list.elements[index];
    return element
      ? bound(checker, `@index${index}`, checker.check(element.value), () => from(index + 1))
      : checker.check(body);
  };
  return from(0);
};

const generatedVariable: Macro = (checker, call) =>
  checker.check({ kind: "identifier", span: call.span, name: generatedName(call) });

const dyn: Macro = (checker, call) => {
  const [argument, extra] = call.args;
  if (!argument || extra) throw misused(call, "dyn(value)");
  return { ...checker.check(argument), type: DYN };
};

const none: Macro = (_checker, call) => {
  if (call.args.length > 0) throw misused(call, "optional.none()");
  return noneNode(call.span);
};

export const GLOBAL_MACROS: ReadonlyMap<string, Macro> = new Map([
  ["has", has],
  ["dyn", dyn],
  ["optional.none", none],
  ["cel.bind", bind],
  ["cel.block", block],
  ["cel.index", generatedVariable],
  ["cel.iterVar", generatedVariable],
]);

export const METHOD_MACROS: ReadonlyMap<string, Macro> = new Map([
  ["all", quantifier(Op.All)],
  ["exists", quantifier(Op.Exists)],
  ["exists_one", quantifier(Op.ExistsOne)],
  ["existsOne", quantifier(Op.ExistsOne)],
  ["filter", filter],
  ["map", transformer(Op.TransformList, 1, listType)],
  ["transformList", transformer(Op.TransformList, 2, listType)],
  ["transformMap", transformer(Op.TransformMap, 2, (item, loop) => mapType(loop.keyType, item))],
  [
    "transformMapEntry",
    transformer(Op.TransformMapEntry, 2, (item) => (isDynamic(item) ? mapType(DYN, DYN) : item)),
  ],
  ["sortBy", transformer(Op.SortBy, 1, (_item, loop) => listType(parameterOf(loop.range.type, 0)))],
  ["optMap", optionalMapper(false)],
  ["optFlatMap", optionalMapper(true)],
]);
