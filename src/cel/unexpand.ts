// A protobuf AST holds macros expanded into general comprehensions. The VM runs the macros
// themselves, so this recognizes the expansions that the CEL libraries produce.
import isDeepEqual from "fast-deep-equal/es6/index.js";
import { Kind } from "../../assembly/format/program.js";
import { Failure } from "./problem.js";
import type { Expr } from "./syntax.js";
import { boolValue, type Value } from "./value.js";

export interface Comprehension {
  readonly variables: readonly string[];
  readonly accumulator: string;
  readonly range: Expr;
  readonly initial: Expr;
  readonly condition: Expr;
  readonly step: Expr;
  readonly result: Expr;
}

const span = { start: 0, end: 0 };
const literal = (value: Value): Expr => ({ kind: "literal", span, value });
const identifier = (name: string): Expr => ({ kind: "identifier", span, name });
const call = (name: string, args: Expr[], target?: Expr): Expr => ({
  kind: "call",
  span,
  nameSpan: span,
  name,
  args,
  target,
});
const same = isDeepEqual;

const TRUE = literal(boolValue(true));
const FALSE = literal(boolValue(false));
const ZERO = literal({ kind: Kind.Int, value: 0n });
const ONE = literal({ kind: Kind.Int, value: 1n });
const EMPTY_LIST: Expr = { kind: "list", span, elements: [] };
const EMPTY_MAP: Expr = { kind: "map", span, entries: [] };

function argsOf(expr: Expr | undefined, name: string): readonly Expr[] {
  return expr?.kind === "call" && expr.name === name ? expr.args : [];
}

/** A macro's name, and its arguments after the variables. */
type Found = [name: string, ...args: Expr[]];

function quantifier(
  { initial, condition, step, result }: Comprehension,
  accumulator: Expr,
): Found | undefined {
  const isAll = same(initial, TRUE);
  const [first, predicate, extra] = argsOf(step, isAll ? "_&&_" : "_||_");
  const [going] = [
    ...argsOf(condition, "@not_strictly_false"),
    ...argsOf(condition, "__not_strictly_false__"),
  ];
  const runsOn =
    same(condition, TRUE) || same(going, isAll ? accumulator : call("!_", [accumulator]));
  if (!predicate || extra || !runsOn || !same(first, accumulator) || !same(result, accumulator))
    return undefined;
  return isAll || same(initial, FALSE) ? [isAll ? "all" : "exists", predicate] : undefined;
}

function accumulation(loop: Comprehension, accumulator: Expr): Found | undefined {
  if (!same(loop.condition, TRUE)) return undefined;
  const [test, chosen, otherwise] = argsOf(loop.step, "_?_:_");
  const [kept, update] = test && same(otherwise, accumulator) ? [test, chosen] : [TRUE, loop.step];
  if (
    same(loop.initial, ZERO) &&
    same(update, call("_+_", [accumulator, ONE])) &&
    same(loop.result, call("_==_", [accumulator, ONE]))
  ) {
    return ["exists_one", kept];
  }
  if (!same(loop.result, accumulator)) return undefined;
  const [list, added] = argsOf(update, "_+_");
  const [item, extra] = added?.kind === "list" ? added.elements : [];
  if (
    same(loop.initial, EMPTY_LIST) &&
    same(list, accumulator) &&
    item &&
    !item.optional &&
    !extra
  ) {
    return [loop.variables.length === 1 ? "map" : "transformList", kept, item.value];
  }
  const [map, key, value] = argsOf(update, "cel.@mapInsert");
  if (!same(loop.initial, EMPTY_MAP) || !same(map, accumulator) || !key) return undefined;
  if (!value) return ["transformMapEntry", kept, key];
  return same(key, identifier(loop.variables[0] ?? "")) ? ["transformMap", kept, value] : undefined;
}

export function unexpandMacro(loop: Comprehension): Expr {
  const accumulator = identifier(loop.accumulator);
  if (same(loop.range, EMPTY_LIST) && same(loop.condition, FALSE))
    return call("cel.bind", [accumulator, loop.initial, loop.result]);
  const found = quantifier(loop, accumulator) ?? accumulation(loop, accumulator);
  // A body that read the accumulator would find some outer variable of that name instead.
  if (
    !found ||
    JSON.stringify(found, (_, part) => (typeof part === "bigint" ? 0 : part)).includes(
      JSON.stringify(accumulator),
    )
  ) {
    throw new Failure(
      span,
      "this comprehension is not the expansion of a standard macro",
      "write the rule as text, in `expr`",
    );
  }
  const [name, ...args] = found;
  return call(name, [...loop.variables.map(identifier), ...args], loop.range);
}
