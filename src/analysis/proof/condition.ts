// The condition of `prove`, as its author means it. CEL fails on a value that is absent, but whoever
// forbids `headers["x-role"] != "admin"` also forbids a request with no role at all.

import { Op } from "../../../assembly/format/program.js";
import { sourceText } from "../../cel/compile.js";
import type { Node } from "../../cel/node.js";
import { shortened } from "../explain/parts.js";
import type { Term } from "../solver/formulas.js";
import { type Caller, translateFor } from "../symbolic/callers.js";
import { claimsHolder, identityOf } from "../symbolic/identities.js";
import { AS_SENT_BY_CLIENT } from "../symbolic/scope.js";
import type { Translator } from "../symbolic/translator.js";
import { gives, type Symbolic } from "../symbolic/values.js";
import type { Search } from "./search.js";

/** Truths, either of one request or of all. */
export interface Logic<T> {
  gives(test: Node, truth: boolean): T;
  not(operand: T): T;
  all(operands: readonly T[]): T;
  any(operands: readonly T[]): T;
}

/** A test that fails counts as false, and so its negation, `!=` included, counts as true. */
export function isMet<T>(node: Node, logic: Logic<T>): T {
  const operands = (): T[] => node.args.map((arg) => isMet(arg, logic));
  switch (node.op) {
    case Op.And:
      return logic.all(operands());
    case Op.Or:
      return logic.any(operands());
    case Op.Not:
      return logic.not(logic.all(operands()));
    case Op.NotEquals:
      return logic.not(logic.gives(node, false));
    default:
      return logic.gives(node, true);
  }
}

export function fails<T>(node: Node, logic: Logic<T>): T {
  return logic.not(logic.any([logic.gives(node, true), logic.gives(node, false)]));
}

export function logicOfOne(truthOf: (test: Node) => boolean | undefined): Logic<boolean> {
  return {
    gives: (test, truth) => truthOf(test) === truth,
    not: (operand) => !operand,
    all: (operands) => operands.every(Boolean),
    any: (operands) => operands.some(Boolean),
  };
}

export function logicOfAll(translator: Translator, condition: Node, caller: Caller): Logic<Term> {
  const { formulas } = translator;
  // Only the whole has its text, by which the parts that are not modelled get their names.
  const translate = (node: Node): Symbolic =>
    translateFor(translator, caller, node, AS_SENT_BY_CLIENT);
  translate(condition);
  return {
    gives: (test, truth) => gives(formulas, translate(test), truth),
    not: (operand) => formulas.not(operand),
    all: (operands) => formulas.all(operands),
    any: (operands) => formulas.any(operands),
  };
}

function alternativesIn(node: Node): Node[] {
  if (node.op === Op.And) return node.args.flatMap(alternativesIn);
  return node.op === Op.Or ? node.args.flatMap((arg) => [arg, ...alternativesIn(arg)]) : [];
}

/** A caller with any identity or none, whatever a policy's filters could give. */
function anybody({ formulas, unknowns }: Translator): Caller {
  const when = formulas.flag("somebody calls");
  const name = unknowns.text("some filter", formulas.true).cases;
  return [
    {
      when,
      identity: identityOf(formulas, "anybody", claimsHolder(unknowns, "anybody", when), name),
    },
  ];
}

/** Names the condition, or a side of one of its `||`, if no request meets it. Most often it holds a typo. */
export async function unmetPartOf(
  { solver, translator }: Search,
  condition: Node,
): Promise<string | undefined> {
  const logic = logicOfAll(translator, condition, anybody(translator));
  for (const head of translator.heads.values()) solver.formulas.axiom(head.isHttp);
  for (const part of [condition, ...alternativesIn(condition)]) {
    if (await solver.solve([isMet(part, logic)])) continue;
    const text = sourceText(condition)?.slice(part.span.start, part.span.end);
    return part === condition || !text ? "the condition" : `\`${shortened(text)}\``;
  }
  return undefined;
}
