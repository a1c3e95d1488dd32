// In a body that is markup, what the policy's author wrote stays as it is, and all else is escaped.

import { Kind, Markup, Op } from "../../assembly/format/program.js";
import { makeNode, type Node, withArgs } from "../cel/node.js";
import { isKind, mayBe, STRING } from "../cel/types.js";

export function markupOf(contentType: string): Markup | undefined {
  if (/html|xml|svg|xsl/i.test(contentType)) return Markup.Html;
  return /json|script/i.test(contentType) ? Markup.JsonString : undefined;
}

/** `done` keeps a variable that is used many times from being written out each time. */
function escapedText(node: Node, markup: Markup, done = new Map<Node, Node>()): Node {
  const definition = node.op === Op.Memo ? node.args[0] : undefined;
  if (definition) {
    done.set(definition, done.get(definition) ?? escapedText(definition, markup, done));
    return withArgs(node, [done.get(definition) as Node]);
  }
  const { op, args } = node;
  const [first, second] = args as [Node, Node];
  const inner = (arg: Node): Node => escapedText(arg, markup, done);
  if (op === undefined) return node;
  if (op === Op.Add && isKind(node.type, Kind.String)) return withArgs(node, args.map(inner));
  if (op === Op.Conditional) return withArgs(node, [first, ...args.slice(1).map(inner)]);
  if (op === Op.Format && first.value && second.op === Op.List) {
    const isText = ({ type }: Node): boolean =>
      mayBe(type, Kind.String, Kind.Bytes, Kind.List, Kind.Map, Kind.Optional);
    const values = second.args.map((arg) => (isText(arg) ? inner(arg) : arg));
    return withArgs(node, [first, withArgs(second, values)]);
  }
  return makeNode(Op.Escape, [node], STRING, node.span, { immediate: markup });
}

/** For JSON, only text that is pieced together needs it: a map or a list is encoded as a whole. */
export function withEscapes(body: Node, markup: Markup): Node {
  return markup === Markup.JsonString && !isKind(body.type, Kind.String)
    ? body
    : escapedText(body, markup);
}
