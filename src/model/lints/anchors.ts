import { Kind, Op } from "../../../assembly/format/program.js";
import type { Node } from "../../cel/node.js";
import { type Problem, warning } from "../../cel/problem.js";
import { shapeOf } from "../../cel/regex/shape.js";

/** An end that is spelt `.*`, or that is a path's `/`, is open on purpose. */
function openEnds(pattern: string): string[] {
  const { anchoredAtStart, anchoredAtEnd } = shapeOf(pattern);
  return [
    ...(anchoredAtStart || /^(\(\?\w+\))?\.[*+]/.test(pattern) ? [] : ["before"]),
    ...(anchoredAtEnd || /(\/|\.[*+]|\(\/\|\$\)|\(\$\|\/\))$/.test(pattern) ? [] : ["after"]),
  ];
}

/** Warns of unanchored patterns in an allow rule, where matching too much lets too much in. */
export function lintAnchors(root: Node): Problem[] {
  const problems: Problem[] = [];
  const seen = new Set<Node>();
  const visit = (node: Node, use?: Node): void => {
    if (node.op === Op.Not || seen.has(node)) return;
    seen.add(node);
    const open = node.value?.kind === Kind.Regex ? openEnds(node.value.source) : [];
    if (open.length) {
      problems.push(
        warning(
          (use ?? node).span,
          `this pattern is not anchored, so it allows anything ${open.join(" or ")} the match`,
          "write `^…$`, or spell an open end as `.*`",
        ),
      );
    }
    for (const arg of node.args) visit(arg, use ?? (node.op === Op.Memo ? node : undefined));
  };
  visit(root);
  return problems;
}
