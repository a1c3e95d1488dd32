import type { Kind } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import type { Environment } from "./environment.js";
import type { Binding, Node } from "./node.js";
import type { Expr, Select } from "./syntax.js";
import type { Type } from "./types.js";
/** How a member is asked for: `a.b`, `a.?b` or `has(a.b)`. */
export type Access = "value" | "optional" | "presence";

/** What calls and macros need of the checker, to check their arguments. */
export interface Checking {
  readonly environment: Environment;
  check(expr: Expr): Node;
  expect(node: Node, role: string, expected: string, ...kinds: Kind[]): Node;
  condition(expr: Expr, role: string): Node;
  bind(name: string, type: Type, definition?: Node): Binding;
  local(name: string): Binding | undefined;
  constantText(node: Node, role: string): string;
  select(expr: Select, access: Access, span: Span): Node;
  probe(container: Expr, key: Expr, access: Access, span: Span): Node | undefined;
}
