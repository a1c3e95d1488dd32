// Small builders for the instructions that templates become.
import { Kind, Op } from "../../../../assembly/format/program.js";
import { TemplateFunction } from "../../../../assembly/format/template.js";
import {
  bindNode,
  constantNode,
  listNode,
  localNode,
  makeNode,
  type Node,
} from "../../../cel/node.js";
import { DYN } from "../../../cel/types.js";
import { stringValue } from "../../../cel/value.js";

/** A template's errors are found before it becomes nodes, so those need no place. */
export const NOWHERE = { start: 0, end: 0 };

export const apply = (op: Op, ...args: Node[]): Node => makeNode(op, args, DYN, NOWHERE);
export const go = (name: TemplateFunction, ...args: Node[]): Node =>
  makeNode(Op.Template, args, DYN, NOWHERE, { immediate: name });
export const text = (value: string): Node => constantNode(stringValue(value), NOWHERE);
export const integer = (value: number): Node =>
  constantNode({ kind: Kind.Int, value: BigInt(value) }, NOWHERE);
export const list = (nodes: readonly Node[]): Node => listNode(nodes, NOWHERE);
export const truth = (node: Node): Node => go(TemplateFunction.Truth, node);

export function concatenate(nodes: readonly Node[]): Node {
  return nodes.length > 1 ? apply(Op.Join, list(nodes)) : (nodes[0] ?? text(""));
}

export function fieldsOf(node: Node, fields: readonly string[]): Node {
  return fields.reduce((receiver, name) => go(TemplateFunction.Field, receiver, text(name)), node);
}

/** Evaluates a value once for a body that reads it. As in Go, its error ends the template even if unread. */
export function letting(value: Node, body: (variable: Node) => Node): Node {
  const binding = { name: "", type: DYN };
  const variable = localNode(binding, NOWHERE);
  return bindNode(binding, value, apply(Op.Index, list([variable, body(variable)]), integer(1)));
}
