// A constant that reaches a parser through a list, a map or a choice is as wrong as one that is written there.

import { Kind, Op } from "../../../assembly/format/program.js";
import { ipVersion } from "../../bytes/ip.js";
import { EXPECTED_TEXT } from "../../cel/errors.js";
import { type Binding, constantNode, makeNode, type Node, textOf, walk } from "../../cel/node.js";
import { Failure, type Problem } from "../../cel/problem.js";
import { DYN, isKind } from "../../cel/types.js";
import { stringValue, type Value } from "../../cel/value.js";
import { evaluateClosed } from "../../cel/wasm-vm.js";

/** What each operation does with a text as its last operand. */
const PARSERS: ReadonlyMap<Op | undefined, Op> = new Map([
  [Op.ToCidr, Op.ToCidr],
  [Op.ContainsCidr, Op.ToCidr],
  [Op.ToIp, Op.ToIp],
  [Op.ContainsIp, Op.ToIp],
  [Op.ToTimestamp, Op.ToTimestamp],
  [Op.ToDuration, Op.ToDuration],
]);
const MAX_FOLLOWED = 100_000;

type Part = "keys" | "values";

/** A literal's keys and values. A list has no keys that matter here. */
function entriesOf(node: Node): [key: Node | undefined, value: Node][] {
  const { value, args, span } = node;
  const constant = (part: Value): Node => constantNode(part, span);
  if (value?.kind === Kind.List) return value.elements.map((one) => [undefined, constant(one)]);
  if (value?.kind === Kind.Map)
    return value.entries.map(([key, one]) => [constant(key), constant(one)]);
  if (node.op === Op.List) return args.map((arg) => [undefined, arg]);
  if (node.op !== Op.Map) return [];
  return args.flatMap((arg, i) => (i % 2 ? [[args[i - 1], arg]] : []));
}

class Flow {
  private readonly binders = new Map<Binding, Node>();
  private left = MAX_FOLLOWED;

  constructor(root: Node) {
    walk(root, (node) => {
      if (node.op !== Op.Local) for (const one of node.bindings) this.binders.set(one, node);
    });
  }

  /** Some of the expressions whose value this one may take. */
  origins(node: Node | undefined): Node[] {
    if (!node || this.left-- <= 0) return [];
    const [first, second] = node.args;
    switch (node.op) {
      // A fallback may be meant to fail.
      case Op.OptionalOrValue:
      case Op.Memo:
        return this.origins(first);
      case Op.Conditional:
        return node.args.slice(1).flatMap((arg) => (textOf(arg) === "" ? [] : this.origins(arg)));
      case Op.Index:
      case Op.OptionalIndex:
        return second?.value && textOf(second) === undefined
          ? []
          : this.parts(first, "values", textOf(second));
      case Op.Local:
        return this.ofVariable(node.bindings[0] as Binding);
      default:
        return [node];
    }
  }

  private ofVariable(binding: Binding): Node[] {
    const binder = this.binders.get(binding);
    const [range] = binder?.args ?? [];
    if (!binder || binder.op === Op.Bind) return this.origins(range);
    if (binder.bindings[1] === binding) return this.parts(range, "values");
    const isElement = binder.bindings.length === 1 && range && isKind(range.type, Kind.List);
    return this.parts(range, isElement ? "values" : "keys");
  }

  private parts(container: Node | undefined, part: Part, key?: string): Node[] {
    return this.origins(container).flatMap((origin) =>
      origin.op === Op.Add
        ? origin.args.flatMap((arg) => this.parts(arg, part, key))
        : entriesOf(origin)
            .filter(([name]) => key === undefined || textOf(name) === key)
            .flatMap(([name, value]) => this.origins(part === "keys" ? name : value)),
    );
  }
}

/** A variable, or a constant key into one. */
function isSamePlace(a: Node | undefined, b: Node | undefined): boolean {
  if (!a || !b || a.op !== b.op) return false;
  if (a.op === Op.Local) return a.bindings[0] === b.bindings[0];
  return (
    a.op === Op.Index &&
    textOf(a.args[1]) === textOf(b.args[1]) &&
    isSamePlace(a.args[0], b.args[0])
  );
}

/** Any other look at the text may be what keeps a bad one from the parser. */
function mayBeGuarded(root: Node, text: Node, parser: Op): boolean {
  let found = false;
  walk(root, ({ op, args }) => {
    found ||= op === (parser === Op.ToCidr ? Op.IsCidr : Op.IsIp);
    found ||= PARSERS.get(op) !== parser && args.some((arg) => isSamePlace(arg, text));
  });
  return found;
}

function adviceFor(text: string, parser: Op): string | undefined {
  return parser === Op.ToCidr && ipVersion(text)
    ? `for one address, write "${text}/${ipVersion(text) === 4 ? 32 : 128}"`
    : EXPECTED_TEXT.get(parser);
}

export function checkParsedConstants(root: Node): Problem[] {
  const problems: Problem[] = [];
  let flow: Flow | undefined;
  walk(root, ({ op, args, span }) => {
    const [parser, operand] = [PARSERS.get(op), args.at(-1)];
    if (parser === undefined || !operand) return;
    flow ??= new Flow(root);
    const fails = (text: string): boolean =>
      evaluateClosed(makeNode(parser, [constantNode(stringValue(text), span)], DYN, span)).kind ===
      Kind.Error;
    const bad = flow
      .origins(operand)
      .flatMap((origin) => textOf(origin) ?? [])
      .find(fails);
    if (bad !== undefined && !mayBeGuarded(root, operand, parser))
      problems.push(
        new Failure(span, `this fails for ${JSON.stringify(bad)}`, adviceFor(bad, parser)),
      );
  });
  return problems;
}
