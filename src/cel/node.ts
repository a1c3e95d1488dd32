import { Kind, Op } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import { BOOL, joinAll, listType, optionalType, type Type, typeOfKind, UNKNOWN } from "./types.js";
import { membersOf, type Value } from "./value.js";

/** A variable that a macro binds. */
export interface Binding {
  readonly name: string;
  readonly type: Type;
  /** What `cel.bind` gives it. A loop's variable has none. */
  readonly definition?: Node;
}

/** A checked expression, in the VM's own terms: each node becomes one instruction. */
export interface Node {
  /** Left out for a constant. */
  readonly op?: Op;
  readonly value?: Value;
  readonly args: readonly Node[];
  readonly immediate: number;
  /** The variables that it binds for every operand but the first, or the one that a local reads. */
  readonly bindings: readonly Binding[];
  /** An attribute's name, as a user would write it. */
  readonly name?: string;
  /** For an error that folding found, the operation that raised it. */
  readonly failed?: Op;
  readonly type: Type;
  readonly span: Span;
  readonly depth: number;
  readonly readsAttributes: boolean;
  /** The variables that it reads and does not bind. */
  readonly free: readonly Binding[];
}

type Details = Partial<Pick<Node, "immediate" | "bindings" | "name">>;

const NOTHING: readonly never[] = [];

export function makeNode(
  op: Op,
  args: readonly Node[],
  type: Type,
  span: Span,
  details: Details = {},
): Node {
  const { bindings = NOTHING, name } = details;
  const immediate = details.immediate ?? (op === Op.Local ? 0 : bindings.length);
  let free = op === Op.Local ? bindings : NOTHING;
  let depth = 0;
  let readsAttributes = op === Op.Attribute;
  for (const arg of args) {
    depth = Math.max(depth, arg.depth);
    readsAttributes ||= arg.readsAttributes;
    if (arg.free.length)
      free = [...new Set([...free, ...arg.free])].filter((one) => !bindings.includes(one));
  }
  return {
    op,
    args,
    immediate,
    bindings,
    name,
    type,
    span,
    depth: depth + 1,
    readsAttributes,
    free,
  };
}

export function withArgs(node: Node, args: readonly Node[]): Node {
  return node.op === undefined ? node : makeNode(node.op, args, node.type, node.span, node);
}

/** Lists share their members, so one may be exponentially larger than its text. */
const depths = new WeakMap<Value, number>();

function depthOf(value: Value): number {
  const known = depths.get(value);
  if (known) return known;
  const depth =
    1 + membersOf(value).reduce((deepest, member) => Math.max(deepest, depthOf(member)), 0);
  if (depth > 1) depths.set(value, depth);
  return depth;
}

export function constantNode(value: Value, span: Span, type = typeOfKind(value.kind)): Node {
  return {
    value,
    args: NOTHING,
    immediate: 0,
    bindings: NOTHING,
    type,
    span,
    depth: depthOf(value),
    readsAttributes: false,
    free: NOTHING,
  };
}

export function localNode(binding: Binding, span: Span): Node {
  return makeNode(Op.Local, NOTHING, binding.type, span, { bindings: [binding] });
}

export function noneNode(span: Span): Node {
  return constantNode({ kind: Kind.Optional }, span, optionalType(UNKNOWN));
}

export function presenceNode(attribute: Node, span: Span): Node {
  return makeNode(Op.Present, [attribute], BOOL, span);
}

/** `present ? optional.of(value) : optional.none()` */
export function optionalNode(present: Node, value: Node, span: Span): Node {
  const type = optionalType(value.type);
  return makeNode(
    Op.Conditional,
    [present, makeNode(Op.OptionalOf, [value], type, span), noneNode(span)],
    type,
    span,
  );
}

export function textOf(node: Node | undefined): string | undefined {
  return node?.value?.kind === Kind.String ? node.value.value : undefined;
}

/** Visits a node and all below it. A variable's definition is entered once, and only if `seen` is given. */
export function walk(node: Node, visit: (node: Node) => void, seen?: Set<Node>): void {
  visit(node);
  for (const arg of node.args) {
    if (node.op === Op.Memo && (!seen || seen.has(arg))) continue;
    if (node.op === Op.Memo) seen?.add(arg);
    walk(arg, visit, seen);
  }
}

/** Makes a test of whether a node, or any below it, is wanted. A variable's definition is searched once. */
export function searchFor(isWanted: (node: Node) => boolean): (root: Node) => boolean {
  const known = new WeakMap<Node, boolean>();
  const search = (node: Node): boolean => {
    const definition = node.op === Op.Memo ? node.args[0] : undefined;
    if (!definition) return isWanted(node) || node.args.some(search);
    if (!known.has(definition)) known.set(definition, search(definition));
    return known.get(definition) === true;
  };
  return search;
}

export function listNode(elements: readonly Node[], span: Span): Node {
  return makeNode(Op.List, elements, listType(joinAll(elements.map(({ type }) => type))), span);
}

/** A variable's definition in place of its use. Its spans lie in another text. */
export function unaliased(node: Node): Node {
  return node.op === Op.Memo && node.args[0] ? unaliased(node.args[0]) : node;
}

export function bindNode(binding: Binding, definition: Node, body: Node): Node {
  return makeNode(Op.Bind, [definition, body], body.type, body.span, { bindings: [binding] });
}

/** A copy in which each node that `replace` gives another for is that other. Variables are entered too. */
export function rewrite(root: Node, replace: (node: Node) => Node | undefined): Node {
  const done = new Map<Node, Node>();
  const visit = (node: Node): Node => {
    let result = done.get(node) ?? replace(node);
    if (!result) {
      const args = node.args.map(visit);
      result = args.every((arg, i) => arg === node.args[i]) ? node : withArgs(node, args);
    }
    done.set(node, result);
    return result;
  };
  return visit(root);
}

function joinedBy(op: Op.And | Op.Or, operands: readonly Node[], span: Span): Node {
  const neutral = op === Op.And;
  const args = operands
    .flatMap((one) => (one.op === op ? one.args : one))
    .filter(({ value }) => value?.kind !== Kind.Bool || value.value !== neutral);
  if (args.length === 0) return constantNode({ kind: Kind.Bool, value: neutral }, span);
  return args.length === 1 ? (args[0] as Node) : makeNode(op, args, BOOL, span);
}

export function allOf(conditions: readonly Node[], span: Span): Node {
  return joinedBy(Op.And, conditions, span);
}

export function anyOf(conditions: readonly Node[], span: Span): Node {
  return joinedBy(Op.Or, conditions, span);
}
