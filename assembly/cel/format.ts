// string.format, as the CEL specification's strings extension defines it.
import { MAX_DEPTH, MAX_FORMAT_PRECISION } from "../format/limits";
import { Kind } from "../format/program";
import { exhaust, spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { byteAt } from "../memory/slice";
import { Char, upperCase } from "../wire/ascii";
import { SHORTEST, writeFixed, writeScientific } from "../wire/double";
import { Scanner, writeSigned, writeUnsigned } from "../wire/scanner";
import { Collection, collectionOf } from "./collection";
import { asDouble } from "./compare";
import { writeScalar } from "./conversions";
import { INVALID_ARGUMENT, NO_SUCH_OVERLOAD, OUT_OF_RANGE } from "./errors";
import { sortedPositions } from "./lists";
import { stringValue, Value } from "./value";

const DEFAULT_PRECISION = 6;

function writeDouble(out: Buffer, number: f64, precision: i32, scientific: bool): bool {
  if (isNaN(number)) out.text("NaN");
  else if (!isFinite(number)) out.text(number > 0 ? "Infinity" : "-Infinity");
  else if (scientific) writeScientific(out, number, precision);
  else writeFixed(out, number, precision);
  return true;
}

function writeInteger(out: Buffer, a: Value, radix: i32): bool {
  if (a.kind === Kind.Int) writeSigned(out, a.int, radix);
  else if (a.kind === Kind.Uint || (a.kind === Kind.Bool && radix === 2))
    writeUnsigned(out, a.bits, radix);
  else return false;
  return true;
}

function writeHex(out: Buffer, a: Value): bool {
  if (!a.isString && a.kind !== Kind.Bytes) return writeInteger(out, a, 16);
  for (let i = 0; i < a.byteCount && spend(1); i++) writeUnsigned(out, byteAt(a.bytes, i), 16, 2);
  return true;
}

function writeList(out: Buffer, list: Collection, depth: i32): bool {
  out.text("[");
  for (let i = 0; i < list.size; i++) {
    if (!writeAny(i ? out.text(", ") : out, list.at(i), depth)) return false;
  }
  out.text("]");
  return true;
}

function writeMap(out: Buffer, map: Collection, depth: i32): bool {
  const keys = Collection.list(map.size);
  for (let i = 0; i < map.size; i++) {
    const key = Buffer.create();
    if (!writeAny(key, map.at(i), depth)) return false;
    keys.push(stringValue(key.bytes));
  }
  const order = sortedPositions(keys);
  out.text("{");
  for (let i = 0; i < map.size; i++) {
    if (i) out.text(", ");
    out.append(keys.at(order.at(i)).bytes).text(": ");
    if (!writeAny(out, map.valueAt(order.at(i)), depth)) return false;
  }
  out.text("}");
  return true;
}

function writeAny(out: Buffer, a: Value, depth: i32): bool {
  if (depth > MAX_DEPTH) exhaust();
  if (!spend(1)) return false;
  switch (a.kind) {
    case Kind.Null:
      out.text("null");
      return true;
    case Kind.Type:
      out.append(a.bytes);
      return true;
    case Kind.Double:
      return writeDouble(out, a.double, SHORTEST, false);
    case Kind.List:
      return writeList(out, collectionOf(a), depth + 1);
    case Kind.Map:
      return writeMap(out, collectionOf(a), depth + 1);
    default:
      return writeScalar(out, a);
  }
}

function writeClause(out: Buffer, verb: i32, precision: i32, a: Value): bool {
  switch (verb) {
    case Char.S:
      return writeAny(out, a, 0);
    case Char.D:
      return a.isNumber && writeAny(out, a, 0);
    case Char.F:
    case Char.E:
      return a.isNumber && writeDouble(out, asDouble(a), precision, verb === Char.E);
    case Char.B:
      return writeInteger(out, a, 2);
    case Char.O:
      return writeInteger(out, a, 8);
    case Char.X:
      return writeHex(out, a);
    case Char.UpperX: {
      const lower = Buffer.create();
      if (!writeHex(lower, a)) return false;
      out.append(upperCase(lower.bytes));
      return true;
    }
    default:
      return false;
  }
}

export function format(template: Value, list: Value): Value {
  if (!template.isString || list.kind !== Kind.List) return NO_SUCH_OVERLOAD;
  const values = collectionOf(list);
  const scanner = Scanner.over(template.bytes);
  const out = Buffer.create(template.byteCount);
  let used = 0;
  while (!scanner.done && spend(1)) {
    const byte = scanner.next();
    if (byte !== Char.Percent || scanner.accept(Char.Percent)) {
      out.byte(byte);
      continue;
    }
    const precision = scanner.accept(Char.Dot) ? scanner.unsigned() : u64(DEFAULT_PRECISION);
    const verb = scanner.next();
    if (scanner.failed || precision > u64(MAX_FORMAT_PRECISION)) return INVALID_ARGUMENT;
    if (used === values.size) return OUT_OF_RANGE;
    if (!writeClause(out, verb, i32(precision), values.at(used++))) return INVALID_ARGUMENT;
  }
  return used === values.size ? stringValue(out.bytes) : INVALID_ARGUMENT;
}
