// Finds the part of an expression that made it false or fail, by asking the VM about each.

import { Source } from "../../../assembly/format/attributes.js";
import { ErrorCode, Kind, Op } from "../../../assembly/format/program.js";
import { sourceText } from "../../cel/compile.js";
import { toJson } from "../../cel/json.js";
import { type Node, walk } from "../../cel/node.js";
import { ERROR_MESSAGES, type Value } from "../../cel/value.js";
import { sourceOf } from "../../model/attributes.js";
import { readsIdentity } from "../../model/authentication.js";

const MAX_TEXT = 100;
const MAX_VALUES = 4;

export type Evaluate = (node: Node) => Value;

export interface Part {
  /** Left out if the expression was not written as text. */
  readonly text?: string;
  /** Left out if it was false. */
  readonly error?: string;
  /** What it saw, by name: JSON, or `absent`. */
  readonly values: Readonly<Record<string, string>>;
}

export function shortened(text: string, most = MAX_TEXT): string {
  const line = text.replace(/\s*\n\s*/g, " ").trim();
  return line.length > most ? `${line.slice(0, most - 1)}…` : line;
}

export function isTrue(value: Value): boolean {
  return value.kind === Kind.Bool && value.value;
}

function shown(value: Value): string {
  if (value.kind !== Kind.Error) return shortened(toJson(value));
  if (value.code === ErrorCode.Unknown) return "not read";
  return value.code === ErrorCode.NoSuchKey ? "absent" : ERROR_MESSAGES[value.code];
}

/** An attribute, or a constant key of one. */
function nameOf(node: Node): string | undefined {
  if (node.op === Op.Attribute || node.op === Op.PathParameter) return node.name;
  const [map, key] = node.op === Op.Index || node.op === Op.OptionalIndex ? node.args : [];
  const name = map && key?.value && nameOf(map);
  return name && key?.value && `${name}[${toJson(key.value)}]`;
}

function valuesIn(root: Node, evaluate: Evaluate): Record<string, string> {
  const named = new Map<string, Node>();
  const covered = new Set<Node | undefined>();
  const note = (node: Node): void => {
    const name = nameOf(node);
    if (!name) return;
    covered.add(node.args[0]);
    // All of the headers would bury the answer, and could show a credential.
    if (!covered.has(node) && sourceOf(node) !== Source.Headers) named.set(name, node);
  };
  walk(root, note, new Set());
  return Object.fromEntries(
    [...named].slice(0, MAX_VALUES).map(([name, node]) => [name, shown(evaluate(node))]),
  );
}

function descend(
  node: Node,
  text: string | undefined,
  evaluate: Evaluate,
): [Node, string | undefined] {
  const value = evaluate(node);
  const [first, ...branches] = node.args;
  if (node.op === Op.Memo && first) return descend(first, sourceText(first), evaluate);
  let inner: Node | undefined;
  if (node.op === Op.And || (node.op === Op.Or && value.kind === Kind.Error))
    // A part that rules the rule out before anybody is authenticated says more.
    inner = node.args
      .toSorted((a, b) => Number(readsIdentity(a)) - Number(readsIdentity(b)))
      .find((arg) => evaluate(arg).kind === value.kind && !isTrue(evaluate(arg)));
  else if (node.op === Op.Conditional && first) {
    const condition = evaluate(first);
    const chosen = condition.kind === Kind.Bool ? branches[condition.value ? 0 : 1] : first;
    inner = chosen?.value ? undefined : chosen;
  }
  return inner ? descend(inner, text, evaluate) : [node, text];
}

/** The part that makes an expression false, or makes it fail. */
export function culpritOf(root: Node, evaluate: Evaluate): Part {
  const [node, text] = descend(root, sourceText(root), evaluate);
  const value = evaluate(node);
  return {
    text: text && shortened(text.slice(node.span.start, node.span.end)),
    error:
      value.kind === Kind.Bool
        ? undefined
        : value.kind === Kind.Error
          ? ERROR_MESSAGES[value.code]
          : "it is not true or false",
    values: valuesIn(node, evaluate),
  };
}
