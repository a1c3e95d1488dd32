// Loads and verifies bytecode. Operands can only name earlier instructions, so there are no
// cycles, and the VM needs no checks of its own on arity, depth or variables.

import { MAX_DEPTH } from "../format/limits";
import {
  FIRST_FORM,
  FIRST_FUNCTION,
  isData,
  isLoop,
  Kind,
  LAST_FUNCTION,
  MAX_ARGUMENTS,
  Op,
} from "../format/program";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { EMPTY, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderList, isValidHeaderValue } from "../wire/header-list";
import { IPV4_BYTES, IPV6_BYTES } from "../wire/ip";
import { Reader } from "../wire/reader";
import { Collection, isMapKey } from "./collection";
import { Instruction } from "./instruction";
import { Regex } from "./regex";
import { noteUse, shortcutFor } from "./shortcuts";
import { timestampValue } from "./time";
import { boolValue, NULL, newValue, optionalValue, Value } from "./value";
import { Zone } from "./zone";

type AttributeCheck = (attribute: Instruction) => bool;

function hasValidShape(op: Op, immediate: i32, count: i32): bool {
  if (op >= FIRST_FUNCTION) return op <= LAST_FUNCTION && count >= 1 && count <= MAX_ARGUMENTS;
  switch (op) {
    case Op.And:
    case Op.Or:
    case Op.List:
    case Op.Attribute:
      return true;
    case Op.Map:
      return count % 2 === 0;
    case Op.Local:
      return count === 0;
    case Op.Memo:
    case Op.Present:
    case Op.IfPresent:
      return count === 1;
    case Op.Bind:
      return count === 2 && immediate === 1;
    case Op.OptionalOr:
    case Op.OptionalOrValue:
      return count === 2;
    case Op.Conditional:
      return count === 3;
    default:
      return (
        isLoop(op) &&
        (immediate === 1 || immediate === 2) &&
        count === (op === Op.All || op === Op.Exists || op === Op.ExistsOne ? 2 : 3)
      );
  }
}

function bindsVariables(op: Op): bool {
  return op === Op.Bind || isLoop(op);
}

@unmanaged
export class Program {
  private instructions: Vector<Instruction>;
  private depths: Vector<i32>;
  /** How many enclosing variables each instruction needs. */
  private needs: Vector<i32>;
  /** The deepest operand of the instruction being read. */
  private deepest: i32;

  /** The program is unusable if the reader has failed. */
  static read(reader: Reader, isValidAttribute: AttributeCheck): Program {
    const program = create<Program>();
    const count = reader.count();
    program.instructions = Vector.create<Instruction>(count);
    program.depths = Vector.create<i32>(count);
    program.needs = Vector.create<i32>(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      program.deepest = 0;
      const op = reader.byte();
      const instruction =
        op < FIRST_FORM ? program.readConstant(reader, op) : program.readInstruction(reader, op);
      if (reader.failed) break;
      if (op === Op.Attribute && !isValidAttribute(instruction)) reader.fail();
      if (program.deepest >= MAX_DEPTH || exhausted()) reader.fail();
      program.instructions.push(instruction);
      program.depths.push(program.deepest + 1);
    }
    return program;
  }

  /** Reads a reference from outside the program: an instruction that needs no variable. */
  expression(reader: Reader): Instruction {
    const at = reader.below(this.instructions.length);
    if (reader.failed || this.needs.at(at) > 0) return changetype<Instruction>(invalid(reader));
    return this.instructions.at(at);
  }

  constant(reader: Reader, kind: Kind): Value {
    const instruction = this.expression(reader);
    return instruction.op === kind ? instruction.constant : invalid(reader);
  }

  /** A flag, and if it is set, an expression. */
  optionalExpression(reader: Reader): Instruction | null {
    return reader.flag() ? this.expression(reader) : null;
  }

  pattern(reader: Reader): Regex {
    return changetype<Regex>(this.constant(reader, Kind.Regex).extra);
  }

  optionalPattern(reader: Reader): Regex | null {
    return reader.flag() ? this.pattern(reader) : null;
  }

  texts(reader: Reader): Vector<Slice> {
    const texts = Vector.create<Slice>();
    for (let left = reader.count(); left > 0; left--) texts.push(this.text(reader));
    return texts;
  }

  /** Names and values that hold no control character. */
  headers(reader: Reader): HeaderList {
    const headers = HeaderList.create();
    for (let left = reader.count(); left > 0; left--) {
      const name = this.text(reader);
      const value = this.text(reader);
      if (!isValidHeaderValue(name) || !isValidHeaderValue(value)) reader.fail();
      headers.add(name, value);
    }
    return headers;
  }

  text(reader: Reader): Slice {
    const value = this.constant(reader, Kind.String);
    return reader.failed ? EMPTY : value.bytes;
  }

  /** The position of an operand, which is stored as its distance back. */
  private readOperand(reader: Reader): i32 {
    const at = this.instructions.length - 1 - reader.below(this.instructions.length);
    if (reader.failed) return NOT_FOUND;
    this.deepest = max(this.deepest, this.depths.at(at));
    return at;
  }

  private readInstruction(reader: Reader, op: Op): Instruction {
    const immediate = reader.below(u16.MAX_VALUE);
    const instruction = Instruction.create(op, immediate, reader.count());
    if (!hasValidShape(op, immediate, instruction.count)) reader.fail();
    let needs = op === Op.Local ? immediate + 1 : 0;
    for (let i = 0; i < instruction.count; i++) {
      const at = this.readOperand(reader);
      if (at === NOT_FOUND) break;
      instruction.setOperand(i, this.instructions.at(at));
      if (this.needs.at(at) === 0) noteUse(this.instructions.at(at));
      needs = max(needs, this.needs.at(at) - (i > 0 && bindsVariables(op) ? immediate : 0));
    }
    if (op === Op.Memo && needs > 0) reader.fail();
    if (!reader.failed) instruction.shortcut = shortcutFor(instruction);
    this.needs.push(needs);
    return instruction;
  }

  private readConstant(reader: Reader, kind: Kind): Instruction {
    this.needs.push(0);
    return changetype<Instruction>(this.readValue(reader, kind));
  }

  private readMember(reader: Reader): Value {
    const at = this.readOperand(reader);
    if (at === NOT_FOUND) return NULL;
    const member = this.instructions.at(at);
    return member.op < FIRST_FORM && isData(member.op) ? member.constant : invalid(reader);
  }

  private readList(reader: Reader): Value {
    const count = reader.count();
    const list = Collection.list(count);
    let hashable = true;
    for (let i = 0; i < count; i++) {
      list.push(this.readMember(reader));
      hashable = hashable && isMapKey(list.at(i));
    }
    if (hashable) list.indexIfLarge();
    return list.asList();
  }

  private readMap(reader: Reader): Value {
    const count = reader.count();
    const map = Collection.map(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const key = this.readMember(reader);
      if (!isMapKey(key) || map.put(key, this.readMember(reader)) !== NOT_FOUND) reader.fail();
    }
    return map.asMap();
  }

  private readValue(reader: Reader, kind: Kind): Value {
    switch (kind) {
      case Kind.Error:
        return newValue(kind, 0, reader.byte());
      case Kind.Null:
        return NULL;
      case Kind.Bool:
        return boolValue(reader.flag());
      case Kind.Int:
      case Kind.Duration:
        return newValue(kind, reader.zigzag());
      case Kind.Uint:
        return newValue(kind, reader.varint());
      case Kind.Double:
        return newValue(kind, reader.fixed64());
      case Kind.String:
      case Kind.Bytes:
      case Kind.Type:
        return newValue(kind, reader.bytes());
      case Kind.List:
        return this.readList(reader);
      case Kind.Map:
        return this.readMap(reader);
      case Kind.Optional:
        return optionalValue(reader.flag() ? this.readMember(reader) : null);
      case Kind.Timestamp:
        return readTimestamp(reader);
      case Kind.Ip:
      case Kind.Cidr:
        return readAddress(reader, kind);
      case Kind.Regex:
        return newValue(kind, 0, changetype<u32>(Regex.read(reader)));
      case Kind.Zone:
        return newValue(kind, 0, changetype<u32>(Zone.read(reader)));
      default:
        return invalid(reader);
    }
  }
}

function invalid(reader: Reader): Value {
  reader.fail();
  return NULL;
}

function readTimestamp(reader: Reader): Value {
  const seconds = reader.zigzag();
  const timestamp = timestampValue(seconds, reader.below(i32.MAX_VALUE));
  return timestamp.isError ? invalid(reader) : timestamp;
}

function readAddress(reader: Reader, kind: Kind): Value {
  const address = reader.bytes();
  if (sizeOf(address) !== IPV4_BYTES && sizeOf(address) !== IPV6_BYTES) return invalid(reader);
  return newValue(kind, address, kind === Kind.Cidr ? reader.below(sizeOf(address) * 8 + 1) : 0);
}
