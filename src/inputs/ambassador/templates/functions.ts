// Go's built-in template functions, and Ambassador's.
import { MAX_FORMAT_PRECISION } from "../../../../assembly/format/limits.js";
import { ErrorCode, Kind, Op } from "../../../../assembly/format/program.js";
import {
  ClauseFlag,
  MAX_CLAUSE_WIDTH,
  TemplateFunction,
} from "../../../../assembly/format/template.js";
import { constantNode, type Node, optionalNode, presenceNode, textOf } from "../../../cel/node.js";
import { Failure } from "../../../cel/problem.js";
import { boolValue } from "../../../cel/value.js";
import { headerNode } from "../../../model/attributes.js";
import type { Span } from "../../../source/diagnostic.js";
import { suggest } from "../../../source/suggest.js";
import type { TemplateData } from "./data.js";
import { apply, concatenate, go, integer, letting, list, NOWHERE, text, truth } from "./nodes.js";

type Arguments = readonly [Node, Node, ...Node[]];
/** The fewest and the most arguments, and what to make of them. */
type Definition = readonly [
  least: number,
  most: number,
  build: (args: Arguments, span: Span) => Node,
];

const MANY = Number.POSITIVE_INFINITY;
const TRUE = constantNode(boolValue(true), NOWHERE);
const FLAGS: Readonly<Record<string, ClauseFlag>> = {
  "-": ClauseFlag.Left,
  "0": ClauseFlag.Zeros,
  "+": ClauseFlag.Plus,
};

const not = (node: Node): Node => apply(Op.Not, node);
const less = (a: Node, b: Node): Node => go(TemplateFunction.Less, a, b);
const equal = (a: Node, b: Node): Node => go(TemplateFunction.Equal, a, b);
/** Unlike CEL's `||`, it stops at an error. */
const either = (first: Node, second: Node): Node => apply(Op.Conditional, first, TRUE, second);
const atMost = (a: Node, b: Node): Node => either(less(a, b), equal(a, b));

/** `and` and `or` give the operand that decided. */
function shortCircuit(args: readonly Node[], decidesOn: boolean): Node {
  return args.reduceRight((rest, operand) =>
    letting(operand, (value) =>
      apply(Op.Conditional, truth(value), ...(decidesOn ? [value, rest] : [rest, value])),
    ),
  );
}

function clauseOf(written: string, value: Node | undefined, span: Span): Node {
  const [, flags = "", width = "0", precision, verb = ""] =
    /^%([-+0]*)(\d+)?(?:\.(\d+))?([vsqdfegt])$/.exec(written) ?? [];
  const fits = Number(width) <= MAX_CLAUSE_WIDTH && Number(precision ?? 0) <= MAX_FORMAT_PRECISION;
  if (
    !verb ||
    !fits ||
    (precision && !"fe".includes(verb)) ||
    (flags.includes("+") && !"vdfeg".includes(verb))
  ) {
    throw new Failure(
      span,
      `celgate does not support \`${written}\` in \`printf\``,
      "it has %v, %s, %q, %d, %f, %e, %g and %t, with `-`, `0`, `+`, a width, and a precision for %f and %e",
    );
  }
  if (!value) throw new Failure(span, "`printf` has fewer arguments than its format has clauses");
  const bits = [...flags].reduce((all, one) => all | (FLAGS[one] ?? 0), verb.charCodeAt(0));
  return go(
    TemplateFunction.Clause,
    value,
    integer(bits),
    integer(Number(width)),
    integer(Number(precision ?? -1)),
  );
}

function printf([first, ...values]: readonly Node[], span: Span): Node {
  const format = textOf(first);
  if (format === undefined) throw new Failure(span, "the format of `printf` must be a literal");
  const pieces = format
    .split(/(%[^a-zA-Z%]*[a-zA-Z%]?)/)
    .map((piece, i) =>
      i % 2 === 0
        ? text(piece)
        : piece === "%%"
          ? text("%")
          : clauseOf(piece, values.shift(), span),
    );
  if (values.length > 0)
    throw new Failure(span, "`printf` has more arguments than its format has clauses");
  return concatenate(pieces);
}

const direct = (name: TemplateFunction, least: number, most = least): Definition => [
  least,
  most,
  (args) => go(name, ...args),
];

const FUNCTIONS: ReadonlyMap<string, Definition> = new Map<string, Definition>([
  ["and", [1, MANY, (args) => shortCircuit(args, false)]],
  ["or", [1, MANY, (args) => shortCircuit(args, true)]],
  ["not", [1, 1, ([a]) => not(truth(a))]],
  [
    "eq",
    [
      2,
      MANY,
      ([a, ...others]) =>
        letting(a, (value) =>
          others
            .map((other) => equal(value, other))
            .reduceRight((rest, test) => either(test, rest)),
        ),
    ],
  ],
  ["ne", [2, 2, ([a, b]) => not(equal(a, b))]],
  ["lt", direct(TemplateFunction.Less, 2)],
  ["le", [2, 2, ([a, b]) => letting(a, (left) => letting(b, (right) => atMost(left, right)))]],
  ["gt", [2, 2, ([a, b]) => less(b, a)]],
  ["ge", [2, 2, ([a, b]) => not(less(a, b))]],
  ["len", direct(TemplateFunction.Length, 1)],
  [
    "index",
    [
      2,
      MANY,
      (args) => args.reduce((container, key) => go(TemplateFunction.Index, container, key)),
    ],
  ],
  [
    "slice",
    [
      1,
      3,
      ([a, ...bounds]) => go(TemplateFunction.Slice, a, ...(bounds.length ? bounds : [integer(0)])),
    ],
  ],
  ["print", [0, MANY, (args) => go(TemplateFunction.Sprint, list(args))]],
  ["println", [0, MANY, (args) => go(TemplateFunction.Sprint, list(args), TRUE)]],
  ["printf", [1, MANY, printf]],
  ["html", direct(TemplateFunction.Html, 1)],
  ["js", direct(TemplateFunction.Js, 1)],
  ["urlquery", direct(TemplateFunction.UrlQuery, 1)],
  ["hasKey", direct(TemplateFunction.HasKey, 2)],
  ["doNotSet", [0, 0, () => constantNode({ kind: Kind.Error, code: ErrorCode.DoNotSet }, NOWHERE)]],
  ["json", [2, 2, ([prefix, value]) => go(TemplateFunction.Json, value, prefix)]],
]);

export function callFunction(
  name: string,
  args: readonly Node[],
  span: Span,
  data: TemplateData,
): Node {
  const definition = FUNCTIONS.get(name);
  if (!definition)
    throw new Failure(
      span,
      `celgate has no template function \`${name}\``,
      suggest(name, [...FUNCTIONS.keys()]),
    );
  if (name === (data.isBody ? "doNotSet" : "json"))
    throw new Failure(
      span,
      `\`${name}\` is only for ${data.isBody ? "a header" : "`bodyTemplate`"}`,
    );
  const [least, most, build] = definition;
  if (args.length < least || args.length > most)
    throw new Failure(
      span,
      `\`${name}\` cannot take ${args.length} argument${args.length === 1 ? "" : "s"} here`,
    );
  return build(args as Arguments, span);
}

/** `.httpRequestHeader.Get` */
export function requestHeader(args: readonly Node[], span: Span): Node {
  const name = args.length === 1 ? textOf(args[0]) : undefined;
  if (name === undefined)
    throw new Failure(span, "`.httpRequestHeader.Get` takes one name, as a literal");
  const header = headerNode(name, NOWHERE);
  return apply(
    Op.OptionalOrValue,
    optionalNode(presenceNode(header, NOWHERE), header, NOWHERE),
    text(""),
  );
}
