import { Kind } from "../../assembly/format/program.js";
import { Checker } from "./checker.js";
import type { Environment } from "./environment.js";
import { alwaysFails } from "./errors.js";
import { fold } from "./fold.js";
import { MAX_NODE_DEPTH } from "./limits.js";
import { type Node, walk } from "./node.js";
import { parse } from "./parser.js";
import { Failure, type Problem, recording } from "./problem.js";
import type { Expr } from "./syntax.js";

const texts = new WeakMap<Node, string>();

/** The text in which the spans of a compiled expression lie. */
export function sourceText(root: Node): string | undefined {
  return texts.get(root);
}

/** Notes that an expression which is made of a compiled one has its spans in the same text. */
export function withTextOf(root: Node, made: Node): Node {
  const text = texts.get(root);
  if (text !== undefined) texts.set(made, text);
  return made;
}

function reportLimits(node: Node, problems: Problem[]): void {
  if (node.depth <= MAX_NODE_DEPTH) return;
  problems.push(
    new Failure(
      node.span,
      `with its variables written out, the expression nests more than ${MAX_NODE_DEPTH} levels deep`,
    ),
  );
}

/** Parses and checks. Undefined if that adds to `problems`. */
export function check(
  source: string | Expr,
  environment: Environment,
  problems: Problem[],
): Node | undefined {
  const known = problems.length;
  const expr = typeof source === "string" ? recording(problems, () => parse(source)) : source;
  const node = expr && new Checker(environment, problems).check(expr);
  if (node) reportLimits(node, problems);
  return problems.length === known ? node : undefined;
}

/** Checks and folds. A part that can only ever fail is an error now, rather than on each request. */
export function compile(
  source: string | Expr,
  environment: Environment,
  problems: Problem[],
): Node | undefined {
  const checked = check(source, environment, problems);
  if (!checked) return undefined;
  const known = problems.length;
  const node = fold(checked, environment.specialize);
  walk(node, ({ value, span, failed }) => {
    if (value?.kind === Kind.Error) problems.push(alwaysFails(span, value.code, failed));
  });
  reportLimits(node, problems);
  if (typeof source === "string") texts.set(node, source);
  return problems.length === known ? node : undefined;
}
