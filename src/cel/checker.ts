// Resolves names, checks types, and lowers syntax to nodes, all in one walk.

import { ErrorCode, Kind, Op } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import { checkCall } from "./calls.js";
import type { Access, Checking } from "./checking.js";
import { type Declaration, type Environment, TYPE_NAMES } from "./environment.js";
import {
  messageLiteral,
  noFields,
  notAValue,
  notConstant,
  unknownMember,
  unknownName,
  wrongType,
} from "./errors.js";
import { fold } from "./fold.js";
import { MAX_EXPRESSION_NESTING } from "./limits.js";
import {
  type Binding,
  bindNode,
  constantNode,
  listNode,
  localNode,
  makeNode,
  type Node,
  optionalNode,
  presenceNode,
  textOf,
} from "./node.js";
import { tooDeep } from "./parser.js";
import { Failure, type Problem } from "./problem.js";
import {
  dottedName,
  type Element,
  type Expr,
  type ListLiteral,
  type MapLiteral,
  type Select,
} from "./syntax.js";
import {
  BOOL,
  DYN,
  INVALID,
  isDynamic,
  isKind,
  joinAll,
  mapType,
  mayBe,
  optionalType,
  parameterOf,
  type Type,
} from "./types.js";
import { boolValue, stringValue } from "./value.js";

interface Resolved {
  readonly name: string;
  readonly declaration: Declaration;
}

export class Checker implements Checking {
  private readonly scope: Binding[] = [];
  private nesting = 0;

  constructor(
    readonly environment: Environment,
    private readonly problems: Problem[],
  ) {}

  /** Records an error and goes on, so that one run finds them all. */
  check(expr: Expr): Node {
    const { length } = this.scope;
    try {
      if (++this.nesting > MAX_EXPRESSION_NESTING) throw tooDeep(expr.span);
      return this.lower(expr);
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      const repeated =
        this.nesting > MAX_EXPRESSION_NESTING && this.problems.at(-1)?.message === thrown.message;
      if (!this.environment.unchecked && !repeated) this.problems.push(thrown);
      return constantNode({ kind: Kind.Error, code: ErrorCode.NoSuchOverload }, expr.span, INVALID);
    } finally {
      this.scope.length = length;
      this.nesting--;
    }
  }

  /** Notes an error unless the node can be of one of these kinds. */
  expect(node: Node, role: string, expected: string, ...kinds: Kind[]): Node {
    if (!mayBe(node.type, ...kinds) && !this.environment.unchecked)
      this.problems.push(wrongType(node, role, expected));
    return node;
  }

  condition(expr: Expr, role: string): Node {
    return this.expect(this.check(expr), role, "bool", Kind.Bool);
  }

  /** Brings a variable into scope, until the check of the current expression ends. */
  bind(name: string, type: Type, definition?: Node): Binding {
    const binding = { name, type, definition };
    this.scope.push(binding);
    return binding;
  }

  local(name: string): Binding | undefined {
    return this.scope.findLast((binding) => binding.name === name);
  }

  constantText(node: Node, what: string): string {
    const closed = this.scope.reduceRight(
      (body, binding) =>
        binding.definition && body.free.includes(binding)
          ? bindNode(binding, binding.definition, body)
          : body,
      node,
    );
    const text = textOf(fold(closed));
    if (text === undefined) throw notConstant(node.span, what);
    return text;
  }

  private lower(expr: Expr): Node {
    const resolved = this.resolve(expr);
    if (resolved) return this.resolvedValue(resolved, expr.span);
    switch (expr.kind) {
      case "literal":
        return constantNode(expr.value, expr.span);
      case "identifier": {
        const binding = this.local(expr.name);
        if (binding) return localNode(binding, expr.span);
        const declared = [...this.environment.declarations]
          .filter(([, one]) => !one.refusal)
          .map(([name]) => name);
        throw unknownName(expr.span, expr.name, [
          ...this.scope.map(({ name }) => name),
          ...declared,
          "true",
          "false",
          "null",
        ]);
      }
      case "select":
        return this.select(expr, expr.optional ? "optional" : "value", expr.span);
      case "call":
        return checkCall(this, expr);
      case "list":
        return this.list(expr);
      case "map":
        return this.map(expr);
      case "message":
        throw messageLiteral(expr.span, expr.name);
    }
  }

  private lookUp(written: string): Declaration | undefined {
    const { declarations, container } = this.environment;
    const name = written.replace(/^\./, "");
    const outer = container && name === written ? container.split(".") : [];
    for (; outer.length > 0; outer.pop()) {
      const found = declarations.get([...outer, name].join("."));
      if (found) return found;
    }
    return declarations.get(name) ?? TYPE_NAMES.get(name);
  }

  /** The declaration that an expression such as `request.path` or `request["path"]` names. */
  private resolve(expr: Expr, depth = 0): Resolved | undefined {
    if (depth > MAX_EXPRESSION_NESTING) throw tooDeep(expr.span);
    const name = dottedName(expr);
    const declaration =
      name && !this.local(name.split(".", 1)[0] ?? "") ? this.lookUp(name) : undefined;
    if (name && declaration) return this.usable({ name, declaration }, expr.span);
    if (expr.kind === "select" && !expr.optional)
      return this.member(expr.operand, fieldKey(expr), depth + 1);
    const [operand, key] = expr.kind === "call" && expr.name === "_[_]" ? expr.args : [];
    return operand && key && this.member(operand, key, depth + 1);
  }

  private member(operand: Expr, key: Expr, depth: number): Resolved | undefined {
    const parent = this.resolve(operand, depth);
    if (!parent?.declaration.member) return undefined;
    const isValue = parent.declaration.value !== undefined;
    if (isValue && key.kind !== "literal") return undefined;
    const name = isValue
      ? textOf(this.check(key))
      : this.constantText(this.check(key), `a key of \`${parent.name}\``);
    const declaration = name === undefined ? undefined : parent.declaration.member(name);
    if (declaration)
      return this.usable(
        { name: `${parent.name}.${name}`, declaration },
        { start: operand.span.start, end: key.span.end },
      );
    if (isValue) return undefined;
    throw unknownMember(key.span, parent.name, name ?? "", parent.declaration);
  }

  private usable(resolved: Resolved, span: Span): Resolved {
    const { refusal } = resolved.declaration;
    if (refusal)
      throw new Failure(
        span,
        refusal.message.replace("%s", () => `\`${resolved.name}\``),
        refusal.advice,
      );
    return resolved;
  }

  private resolvedValue({ name, declaration }: Resolved, span: Span): Node {
    if (!declaration.value) throw notAValue(span, name, declaration);
    return declaration.value(span);
  }

  /** `has(request.id)` and its like. Undefined if the operand is no group of names. */
  probe(operand: Expr, key: Expr, access: Access, span: Span): Node | undefined {
    const resolved = access === "value" ? undefined : this.member(operand, key, 0);
    if (!resolved) return undefined;
    const value = this.resolvedValue(resolved, span);
    const present =
      resolved.declaration.presence?.(span) ??
      (value.op === Op.Attribute ? presenceNode(value, span) : constantNode(boolValue(true), span));
    return access === "presence" ? present : optionalNode(present, value, span);
  }

  select(expr: Select, access: Access, span: Span): Node {
    const probed = this.probe(expr.operand, fieldKey(expr), access, span);
    if (probed) return probed;
    const operand = this.check(expr.operand);
    const chained = isKind(operand.type, Kind.Optional);
    const holder = chained ? parameterOf(operand.type, 0) : operand.type;
    const hasFields =
      isDynamic(holder) || (isKind(holder, Kind.Map) && mayBe(parameterOf(holder, 0), Kind.String));
    if (!hasFields) throw noFields(expr.fieldSpan, holder, expr.field);
    const args = [operand, constantNode(stringValue(expr.field), expr.fieldSpan)];
    if (access === "presence") return makeNode(Op.HasField, args, BOOL, span);
    const type = holder === INVALID ? INVALID : parameterOf(holder, 1);
    return access === "optional" || chained
      ? makeNode(Op.OptionalIndex, args, optionalType(type), span)
      : makeNode(Op.Index, args, type, span);
  }

  private element({ value, optional }: Element): Node {
    const node = this.check(value);
    if (!optional) return node;
    this.expect(node, "a value marked `?`", "optional", Kind.Optional);
    return makeNode(
      Op.IfPresent,
      [node],
      isDynamic(node.type) ? DYN : parameterOf(node.type, 0),
      node.span,
    );
  }

  private list({ elements, span }: ListLiteral): Node {
    return listNode(
      elements.map((element) => this.element(element)),
      span,
    );
  }

  private map({ entries, span }: MapLiteral): Node {
    const pairs = entries.map((entry): [Node, Node] => [
      this.expect(
        this.check(entry.key),
        "a map's key",
        "string, int, uint or bool",
        Kind.String,
        Kind.Int,
        Kind.Uint,
        Kind.Bool,
      ),
      this.element(entry),
    ]);
    const type = mapType(
      joinAll(pairs.map(([key]) => key.type)),
      joinAll(pairs.map(([, value]) => value.type)),
    );
    return makeNode(Op.Map, pairs.flat(), type, span);
  }
}

function fieldKey({ field, fieldSpan }: Select): Expr {
  return { kind: "literal", span: fieldSpan, value: stringValue(field) };
}
