// Comparisons and arithmetic. Each gives undefined for what it does not model.

import { Kind, Op, TimeField } from "../../../assembly/format/program.js";
import { type Formulas, numeral, type Term } from "../solver/formulas.js";
import type { Texts } from "../solver/texts.js";
import { hasParts, MAX_PARTS } from "./paths.js";
import { INT_RANGE, type NumberKind, type Shape, type Symbolic } from "./values.js";

/** Beyond this, a double's neighbours are more than one apart, and CEL rounds an integer to compare it. */
const EXACT = 2 ** 53;
/** An automaton counts a text's length up to here. */
const MAX_LENGTH = 10_000;
const SECOND = 1_000_000_000n;
const [MINUTE, HOUR, DAY] = [60n * SECOND, 3600n * SECOND, 86_400n * SECOND];
/** The first day of 1970 was a Thursday. */
const FIRST_WEEKDAY = 4n;

const RELATIONS = new Map([
  [Op.Equals, "="],
  [Op.Less, "<"],
  [Op.LessEquals, "<="],
  [Op.Greater, ">"],
  [Op.GreaterEquals, ">="],
]);
const SWAPPED = new Map([
  [Op.Less, Op.Greater],
  [Op.LessEquals, Op.GreaterEquals],
  [Op.Greater, Op.Less],
  [Op.GreaterEquals, Op.LessEquals],
]);

/** For each field: its unit, how many of them there are, and the first one in 1970. */
const CLOCK = new Map<TimeField, readonly [bigint, bigint, bigint]>([
  [TimeField.DayOfWeek, [DAY, 7n, FIRST_WEEKDAY]],
  [TimeField.Hours, [HOUR, 24n, 0n]],
  [TimeField.Minutes, [MINUTE, 60n, 0n]],
  [TimeField.Seconds, [SECOND, 60n, 0n]],
]);

function ratio(value: number): string {
  let [numerator, denominator] = [value, 1n];
  for (; !Number.isInteger(numerator); denominator *= 2n) numerator *= 2;
  return `(/ (to_real ${numeral(BigInt(numerator))}) (to_real ${denominator}))`;
}

function numberOf(shape: Shape): { kind: NumberKind; term: string } | undefined {
  if (shape.is !== "constant") return shape.is === "number" ? shape : undefined;
  const { value } = shape;
  if (value.kind === Kind.Int || value.kind === Kind.Uint)
    return { kind: value.kind, term: numeral(value.value) };
  if (value.kind === Kind.Timestamp)
    return { kind: value.kind, term: numeral(value.seconds * SECOND + BigInt(value.nanos)) };
  return value.kind === Kind.Double && Math.abs(value.value) < EXACT
    ? { kind: value.kind, term: ratio(value.value) }
    : undefined;
}

function isSmall(shape: Shape): boolean {
  return (
    shape.is === "constant" && "value" in shape.value && Math.abs(Number(shape.value.value)) < EXACT
  );
}

function compareLength(
  formulas: Formulas,
  texts: Texts,
  op: Op,
  a: Shape,
  b: Shape,
): Term | undefined {
  if (
    a.is !== "length" ||
    b.is !== "constant" ||
    b.value.kind !== Kind.Int ||
    b.value.value > (a.separator ? MAX_PARTS : MAX_LENGTH)
  )
    return undefined;
  const { text, separator } = a;
  const isAtLeast = (least: number): Term =>
    separator ? hasParts(texts, text, separator, least) : texts.isAtLeast(text, least);
  const [reaches, passes] = [
    isAtLeast(Number(b.value.value)),
    isAtLeast(Number(b.value.value) + 1),
  ];
  if (op === Op.Equals) return formulas.and(reaches, formulas.not(passes));
  if (op === Op.Less || op === Op.LessEquals)
    return formulas.not(op === Op.Less ? reaches : passes);
  return op === Op.Greater ? passes : reaches;
}

export function compareNumbers(
  formulas: Formulas,
  texts: Texts,
  op: Op,
  a: Shape,
  b: Shape,
): Term | undefined {
  if (a.is === "length") return compareLength(formulas, texts, op, a, b);
  if (b.is === "length") return compareLength(formulas, texts, SWAPPED.get(op) ?? op, b, a);
  const [x, y] = [numberOf(a), numberOf(b)];
  if (!x || !y || (x.kind === Kind.Timestamp) !== (y.kind === Kind.Timestamp)) return undefined;
  const isMixed = (x.kind === Kind.Double) !== (y.kind === Kind.Double);
  if (isMixed && !isSmall(a) && !isSmall(b)) return undefined;
  const [left, right] = [x, y].map(({ kind, term }) =>
    isMixed && kind !== Kind.Double ? `(to_real ${term})` : term,
  );
  return formulas.test(`(${RELATIONS.get(op)} ${left} ${right})`);
}

/** Models arithmetic, as far as it stays linear. */
export function calculate(formulas: Formulas, op: Op, a: Shape, b: Shape): Symbolic | undefined {
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x?.kind !== Kind.Int || y?.kind !== Kind.Int) return undefined;
  const byPositive = b.is === "constant" && b.value.kind === Kind.Int && b.value.value > 0n;
  // CEL rounds towards zero, and SMT-LIB downwards.
  const truncated = (name: string): string | false =>
    byPositive &&
    `(let ((x ${x.term})) (ite (>= x 0) (${name} x ${y.term}) (- (${name} (- x) ${y.term}))))`;
  const term = new Map([
    [Op.Add, `(+ ${x.term} ${y.term})`],
    [Op.Subtract, `(- ${x.term} ${y.term})`],
    [Op.Multiply, (a.is === "constant" || b.is === "constant") && `(* ${x.term} ${y.term})`],
    [Op.Divide, truncated("div")],
    [Op.Modulo, truncated("mod")],
  ]).get(op);
  return term
    ? [{ when: formulas.within(term, ...INT_RANGE), shape: { is: "number", kind: Kind.Int, term } }]
    : undefined;
}

/** Models a field of a timestamp, in UTC. */
export function timeField(field: TimeField, time: Shape): Shape | undefined {
  const [unit, count, first] = CLOCK.get(field) ?? [];
  if (!unit || time.is !== "number" || time.kind !== Kind.Timestamp) return undefined;
  return {
    is: "number",
    kind: Kind.Int,
    term: `(mod (+ (div ${time.term} ${unit}) ${first}) ${count})`,
  };
}
