import type { Span } from "../source/diagnostic.js";
import type { Value } from "./value.js";

/** An expression as written. Operators and macros are calls, with CEL's names such as `_+_`. */
export type Expr = Literal | Identifier | Select | Call | ListLiteral | MapLiteral | Message;

export interface Literal {
  readonly kind: "literal";
  readonly span: Span;
  readonly value: Value;
}

export interface Identifier {
  readonly kind: "identifier";
  readonly span: Span;
  /** With a leading dot if it was written with one. */
  readonly name: string;
}

export interface Select {
  readonly kind: "select";
  readonly span: Span;
  readonly operand: Expr;
  readonly field: string;
  readonly fieldSpan: Span;
  /** Written `.?field`. */
  readonly optional: boolean;
}

export interface Call {
  readonly kind: "call";
  readonly span: Span;
  readonly name: string;
  readonly nameSpan: Span;
  readonly target?: Expr;
  readonly args: readonly Expr[];
}

export interface Element {
  readonly value: Expr;
  /** Marked with `?`. */
  readonly optional: boolean;
}

export interface ListLiteral {
  readonly kind: "list";
  readonly span: Span;
  readonly elements: readonly Element[];
}

export interface MapLiteral {
  readonly kind: "map";
  readonly span: Span;
  readonly entries: readonly (Element & { readonly key: Expr })[];
}

/** A protobuf message literal, kept only to be refused. */
export interface Message {
  readonly kind: "message";
  readonly span: Span;
  readonly name: string;
}

/** The `a.b.c` that an expression spells, if it is only that. */
export function dottedName(expr: Expr): string | undefined {
  const fields: string[] = [];
  let root = expr;
  for (; root.kind === "select" && !root.optional; root = root.operand) fields.push(root.field);
  return root.kind === "identifier" ? [root.name, ...fields.reverse()].join(".") : undefined;
}
