// `pathCase: ignore`. Wherever a condition compares the path with something, both are folded first.

import { Source } from "../../assembly/format/attributes.js";
import { Kind, Op } from "../../assembly/format/program.js";
import { fold } from "../cel/fold.js";
import {
  allOf,
  anyOf,
  type Binding,
  constantNode,
  makeNode,
  type Node,
  searchFor,
  textOf,
  withArgs,
} from "../cel/node.js";
import { patternValue } from "../cel/regex/compile.js";
import { mayBe } from "../cel/types.js";
import { sourceOf } from "./attributes.js";

/** They compare their operands, or make other text of them. */
const ON_TEXT: readonly (Op | undefined)[] = [
  ...[Op.Equals, Op.NotEquals, Op.Less, Op.LessEquals, Op.Greater, Op.GreaterEquals, Op.In],
  ...[Op.StartsWith, Op.EndsWith, Op.Contains, Op.Matches, Op.IndexOf, Op.LastIndexOf],
  ...[Op.SetsContains, Op.SetsEquivalent, Op.SetsIntersects, Op.Index, Op.OptionalIndex],
  ...[
    Op.Add,
    Op.Replace,
    Op.Split,
    Op.Substring,
    Op.CharAt,
    Op.Trim,
    Op.Join,
    Op.Reverse,
    Op.Format,
  ],
  ...[Op.First, Op.Last, Op.Slice, Op.Distinct, Op.Sort, Op.Flatten, Op.List, Op.ToString],
  ...[Op.OptionalOf, Op.OptionalOfNonZero, Op.OptionalValue, Op.OptionalOr, Op.OptionalOrValue],
  Op.Conditional,
];

function mayHoldText({ type }: Node): boolean {
  return mayBe(type, Kind.String, Kind.List, Kind.Map, Kind.Optional);
}

export function foldedCase(node: Node): Node {
  const { value, span, type } = node;
  if (value?.kind === Kind.Regex)
    return constantNode(patternValue(`(?i)${value.source}`), span, type);
  // Printable ASCII needs no VM, which matters for thousands of patterns.
  const text = textOf(node);
  if (text !== undefined && /^[ -$&-~]*$/.test(text))
    return constantNode({ kind: Kind.String, value: text.toLowerCase() }, span);
  if (!mayHoldText(node)) return node;
  const folded = makeNode(Op.FoldCase, [node], type, span);
  return value ? fold(folded) : folded;
}

interface Folded {
  readonly node: Node;
  /** Its value is text from the path, in lower case. */
  readonly isPath: boolean;
}

class Folder {
  private readonly done = new Map<Node, Folded>();
  private readonly pathVariables = new Set<Binding>();

  constructor(private readonly isSource: (node: Node) => boolean) {}

  of(node: Node): Folded {
    const result = this.done.get(node) ?? this.fold(node);
    this.done.set(node, result);
    return result;
  }

  private fold(node: Node): Folded {
    if (this.isSource(node)) return { node: foldedCase(node), isPath: true };
    if (node.op === Op.Local)
      return { node, isPath: this.pathVariables.has(node.bindings[0] as Binding) };
    const [first] = node.args;
    if (!first || [Op.PathParameter, Op.MatchesRoute].includes(node.op as Op))
      return { node, isPath: false };
    if (this.of(first).isPath) for (const one of node.bindings) this.pathVariables.add(one);
    const operands = node.args.map((arg) => this.of(arg));
    const hasPath = operands.some(({ isPath }) => isPath);
    const rebuilt = (args: readonly Node[]): Node =>
      args.every((arg, i) => arg === node.args[i]) ? node : withArgs(node, args);
    if (!hasPath || node.op === Op.Memo || node.bindings.length)
      return {
        node: rebuilt(operands.map((one) => one.node)),
        isPath: mayHoldText(node) && operands.at(-1)?.isPath === true,
      };
    // Any other function gets the path as it was sent, such as `lowerAscii` or `base64.decode`.
    if (!ON_TEXT.includes(node.op)) return { node, isPath: false };
    const isLookup = node.op === Op.Index || node.op === Op.OptionalIndex;
    return {
      node: rebuilt(operands.map((one) => (one.isPath ? one.node : foldedCase(one.node)))),
      isPath: mayHoldText(node) && (!isLookup || operands[0]?.isPath === true),
    };
  }
}

function isPath(node: Node): boolean {
  return sourceOf(node) === Source.UrlPath;
}

/** The server may still heed the case of these: an id, or the query. */
function mayKeepCase(node: Node): boolean {
  return node.op === Op.PathParameter || sourceOf(node) === Source.Path;
}

export const readsCasedText = searchFor(mayKeepCase);
export const readsPath = searchFor((node) => isPath(node) || mayKeepCase(node));

/**
 * A condition for a server that ignores case. One that reads a parameter is tried both ways: if it
 * `letsIn` it must hold in each, and otherwise one is enough.
 */
export function ignoringCase(condition: Node, letsIn: boolean): Node {
  const plain = new Folder(isPath).of(condition).node;
  if (!readsCasedText(condition)) return plain;
  const whole = new Folder((node) => isPath(node) || mayKeepCase(node)).of(condition).node;
  return (letsIn ? allOf : anyOf)([plain, whole], condition.span);
}
