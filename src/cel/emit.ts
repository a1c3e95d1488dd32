import { Kind, Op } from "../../assembly/format/program.js";
import { toBinaryText } from "../bytes/encodings.js";
import type { Binding, Node } from "./node.js";
import { membersOf, stringValue, type Value } from "./value.js";
import { Writer } from "./writer.js";

function writeConstantHead(out: Writer, value: Value): Writer {
  switch (value.kind) {
    case Kind.Error:
      return out.byte(value.code);
    case Kind.Null:
      return out;
    case Kind.Bool:
      return out.flag(value.value);
    case Kind.Int:
    case Kind.Duration:
      return out.zigzag(value.value);
    case Kind.Uint:
      return out.varint(value.value);
    case Kind.Double:
      return out.double(value.value);
    case Kind.String:
    case Kind.Type:
    case Kind.Bytes:
    case Kind.Ip:
      return out.bytes(value.value);
    case Kind.Cidr:
      return out.bytes(value.value).varint(value.prefixLength);
    case Kind.Timestamp:
      return out.zigzag(value.seconds).varint(value.nanos);
    case Kind.List:
      return out.varint(value.elements.length);
    case Kind.Map:
      return out.varint(value.entries.length);
    case Kind.Optional:
      return out.flag(value.content !== undefined);
    case Kind.Regex:
    case Kind.Zone:
      return out.raw(value.table);
  }
}

/** Collects expressions into one program, in which equal constants and instructions are stored once. */
export class ProgramWriter {
  private readonly code = new Writer();
  private readonly head = new Writer();
  private readonly positions = new Map<string, number>();
  private readonly constants = new Map<Value, number>();
  /** By attribute bits, then by definition. A variable used many times is walked once. */
  private readonly variables = new Map<number, Map<Node, number>>();

  /** Adds the instruction that `head` and these operands make, and returns its position. */
  private intern(operands: readonly number[]): number {
    const head = this.head.finish();
    const key = `${operands.join()};${toBinaryText(head)}`;
    const known = this.positions.get(key);
    if (known !== undefined) return known;
    const position = this.positions.size;
    this.positions.set(key, position);
    this.code.raw(head);
    for (const operand of operands) this.code.varint(position - 1 - operand);
    return position;
  }

  constant(value: Value): number {
    const known = this.constants.get(value);
    if (known !== undefined) return known;
    const members = membersOf(value).map((member) => this.constant(member));
    writeConstantHead(this.head.clear().byte(value.kind), value);
    const position = this.intern(members);
    this.constants.set(value, position);
    return position;
  }

  text(text: string): number {
    return this.constant(stringValue(text));
  }

  /** `attributeBits` are added to the immediate of each attribute in it. */
  expression(node: Node, attributeBits = 0): number {
    return this.emit(node, attributeBits, []);
  }

  private variable(definition: Node, attributeBits: number): number {
    const emitted = this.variables.get(attributeBits) ?? new Map<Node, number>();
    this.variables.set(attributeBits, emitted);
    const position = emitted.get(definition) ?? this.expression(definition, attributeBits);
    emitted.set(definition, position);
    return position;
  }

  private emit(node: Node, attributeBits: number, scope: readonly Binding[]): number {
    if (node.op === undefined) return this.constant(node.value as Value);
    const inner = node.bindings.length ? [...scope, ...node.bindings] : scope;
    const operands = node.args.map((arg, i) =>
      node.op === Op.Memo
        ? this.variable(arg, attributeBits)
        : this.emit(arg, attributeBits, i === 0 ? scope : inner),
    );
    let { immediate } = node;
    if (node.op === Op.Attribute) immediate |= attributeBits;
    if (node.op === Op.Local)
      immediate = scope.length - 1 - scope.lastIndexOf(node.bindings[0] as Binding);
    this.head.clear().byte(node.op).varint(immediate).varint(operands.length);
    return this.intern(operands);
  }

  finish(): Writer {
    return new Writer().varint(this.positions.size).raw(this.code.finish());
  }
}
