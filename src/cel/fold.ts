import { Kind, Op } from "../../assembly/format/program.js";
import { specializeCidrLoop } from "./cidr-set.js";
import { constantNode, type Node, withArgs } from "./node.js";
import { isKind } from "./types.js";
import { boolValue, type Value } from "./value.js";
import { evaluateClosed } from "./wasm-vm.js";

function truthOf(node: Node | undefined): boolean | undefined {
  return node?.value?.kind === Kind.Bool ? node.value.value : undefined;
}

function isPlainValue(node: Node): boolean {
  return node.value !== undefined && node.value.kind !== Kind.Error;
}

function simplifyLogical(node: Node): Node {
  const deciding = node.op === Op.Or;
  const operands = node.args.flatMap((arg) => (arg.op === node.op ? arg.args : [arg]));
  if (operands.some((operand) => truthOf(operand) === deciding))
    return constantNode(boolValue(deciding), node.span);
  const rest = operands.filter((operand) => truthOf(operand) === undefined);
  // A lone operand of another type must still fail.
  return rest.length === 1 && rest[0] && isKind(rest[0].type, Kind.Bool)
    ? rest[0]
    : withArgs(node, rest);
}

function simplify(node: Node): Node {
  if (node.op === Op.And || node.op === Op.Or) return simplifyLogical(node);
  if (node.op === Op.Exists || node.op === Op.All) return specializeCidrLoop(node);
  const truth = node.op === Op.Conditional ? truthOf(node.args[0]) : undefined;
  return truth === undefined ? node : (node.args[truth ? 1 : 2] ?? node);
}

/**
 * Replaces what reads no attribute by its value. A part that fails becomes an error constant, as
 * `false && 1 / 0 == 1` must still be false.
 */
export function fold(node: Node, specialize: (node: Node) => Node = (same) => same): Node {
  if (node.op === undefined || node.op === Op.Memo || node.op === Op.Attribute) return node;
  if (node.op === Op.List && node.args.every(isPlainValue)) {
    return constantNode(
      { kind: Kind.List, elements: node.args.map(({ value }) => value as Value) },
      node.span,
      node.type,
    );
  }
  // The `?` of an element means something only to the literal around it.
  if (!node.readsAttributes && node.free.length === 0 && node.op !== Op.IfPresent) {
    const value = evaluateClosed(node);
    if (value.kind !== Kind.Error) return constantNode(value, node.span, node.type);
    const culprit = culpritOf(node);
    return { ...constantNode(value, culprit.span, node.type), failed: culprit.op };
  }
  return specialize(
    simplify(
      withArgs(
        node,
        node.args.map((arg) => fold(arg, specialize)),
      ),
    ),
  );
}

/** The innermost part of a failing constant expression that fails by itself. */
function culpritOf(node: Node): Node {
  const failing = node.args.find(
    (arg) =>
      arg.op !== undefined && arg.free.length === 0 && evaluateClosed(arg).kind === Kind.Error,
  );
  return failing ? culpritOf(failing) : node;
}
