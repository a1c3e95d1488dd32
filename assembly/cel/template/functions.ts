// The semantics of Go's text/template, over JSON data.
import { MAX_FORMAT_PRECISION } from "../../format/limits";
import { Kind } from "../../format/program";
import { MAX_CLAUSE_WIDTH, TemplateFunction } from "../../format/template";
import { spend } from "../../memory/budget";
import { Buffer } from "../../memory/buffer";
import { between, byteAt, Slice } from "../../memory/slice";
import { Char } from "../../wire/ascii";
import { index, isIn } from "../access";
import { Collection, collectionOf, equals } from "../collection";
import { compare, Order } from "../compare";
import { NO_SUCH_OVERLOAD, OUT_OF_RANGE } from "../errors";
import { range, sliceList, sortedPositions } from "../lists";
import { isZero } from "../optionals";
import { boolValue, both, FALSE, intValue, NONE, stringValue, Value } from "../value";
import { Quoting, writeEscaped } from "./escapes";
import { Clause, isNil, writeJson } from "./print";

function field(receiver: Value, name: Value): Value {
  if (receiver === NONE) return NONE;
  if (receiver.kind !== Kind.Map) return NO_SUCH_OVERLOAD;
  const value = collectionOf(receiver).get(name);
  return value ? value : NONE;
}

function printed(value: Value): Slice {
  if (value.isString) return value.bytes;
  const out = Buffer.create();
  if (isNil(value)) out.text("<no value>");
  else Clause.plain().write(out, value);
  return out.bytes;
}

/** `print` puts a space between two operands only if neither is a string. */
function sprint(operands: Value, asLine: bool): Value {
  if (operands.kind !== Kind.List) return NO_SUCH_OVERLOAD;
  const list = collectionOf(operands);
  const out = Buffer.create();
  for (let i = 0; i < list.size; i++) {
    if (i > 0 && (asLine || !(list.at(i).isString || list.at(i - 1).isString)))
      out.byte(Char.Space);
    Clause.plain().write(out, list.at(i));
  }
  return stringValue((asLine ? out.byte(Char.LineFeed) : out).bytes);
}

function clause(value: Value, flagsAndVerb: Value, width: Value, precision: Value): Value {
  if (!both(flagsAndVerb, width, Kind.Int) || precision.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  if (
    width.bits > u64(MAX_CLAUSE_WIDTH) ||
    precision.int < -1 ||
    precision.int > MAX_FORMAT_PRECISION
  )
    return OUT_OF_RANGE;
  const out = Buffer.create();
  Clause.create(i32(flagsAndVerb.int), i32(width.int), i32(precision.int)).write(out, value);
  return stringValue(out.bytes);
}

function pairs(value: Value): Value {
  const all = Collection.list();
  if (isNil(value)) return all.asList();
  if (value.kind !== Kind.List && value.kind !== Kind.Map)
    return value.kind === Kind.Int ? pairs(range(value)) : NO_SUCH_OVERLOAD;
  const members = collectionOf(value);
  const order = value.kind === Kind.Map ? sortedPositions(members) : null;
  for (let i = 0; i < members.size && spend(1); i++) {
    const pair = Collection.list(2);
    pair.push(order ? members.at(order.at(i)) : intValue(i));
    pair.push(order ? members.valueAt(order.at(i)) : members.at(i));
    all.push(pair.asList());
  }
  return all.asList();
}

function isBasic(value: Value): bool {
  return value.isString || value.isNumber || value.kind === Kind.Bool;
}

/** Go compares no int with a float. */
function equal(a: Value, b: Value): Value {
  if (isNil(a) || isNil(b)) return boolValue(isNil(a) && isNil(b));
  return a.kind === b.kind && isBasic(a) ? boolValue(equals(a, b)) : NO_SUCH_OVERLOAD;
}

function less(a: Value, b: Value): Value {
  return a.kind === b.kind && (a.isString || a.isNumber)
    ? boolValue(compare(a, b) === Order.Less)
    : NO_SUCH_OVERLOAD;
}

function length(value: Value): Value {
  if (value.isString) return intValue(value.byteCount);
  return value.kind === Kind.List || value.kind === Kind.Map
    ? intValue(collectionOf(value).size)
    : NO_SUCH_OVERLOAD;
}

function indexed(container: Value, key: Value): Value {
  if (container.kind === Kind.Map && key.isString) return field(container, key);
  if (key.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  if (container.kind === Kind.List) return index(container, key);
  if (!container.isString) return NO_SUCH_OVERLOAD;
  return key.bits < u64(container.byteCount)
    ? intValue(byteAt(container.bytes, i32(key.int)))
    : OUT_OF_RANGE;
}

function sliced(value: Value, from: Value, end: Value): Value {
  const to = end.isOmitted ? length(value) : end;
  if (!value.isString) return sliceList(value, from, to);
  if (!both(from, to, Kind.Int)) return NO_SUCH_OVERLOAD;
  if (from.int < 0 || from.int > to.int || to.int > value.byteCount) return OUT_OF_RANGE;
  return stringValue(between(value.bytes, i32(from.int), i32(to.int)));
}

function escaped(value: Value, quoting: Quoting): Value {
  return stringValue(writeEscaped(Buffer.create(), printed(value), quoting).bytes);
}

function json(value: Value, prefix: Value): Value {
  if (!prefix.isString) return NO_SUCH_OVERLOAD;
  const out = Buffer.create();
  writeJson(out, value, prefix.bytes);
  return stringValue(out.bytes);
}

export function templateFunction(
  name: TemplateFunction,
  a: Value,
  b: Value,
  c: Value,
  d: Value,
): Value {
  switch (name) {
    case TemplateFunction.Field:
      return field(a, b);
    case TemplateFunction.Print:
      return stringValue(printed(a));
    case TemplateFunction.Sprint:
      return sprint(a, !b.isOmitted);
    case TemplateFunction.Clause:
      return clause(a, b, c, d);
    case TemplateFunction.Truth:
      return boolValue(!isNil(a) && !isZero(a));
    case TemplateFunction.Pairs:
      return pairs(a);
    case TemplateFunction.Equal:
      return equal(a, b);
    case TemplateFunction.Less:
      return less(a, b);
    case TemplateFunction.Length:
      return length(a);
    case TemplateFunction.Index:
      return indexed(a, b);
    case TemplateFunction.Slice:
      return sliced(a, b, c);
    case TemplateFunction.HasKey:
      return a === NONE ? FALSE : a.kind === Kind.Map && b.isString ? isIn(b, a) : NO_SUCH_OVERLOAD;
    case TemplateFunction.Html:
      return escaped(a, Quoting.Html);
    case TemplateFunction.Js:
      return escaped(a, Quoting.Js);
    case TemplateFunction.UrlQuery:
      return escaped(a, Quoting.UrlQuery);
    case TemplateFunction.Json:
      return json(a, b);
    default:
      return NO_SUCH_OVERLOAD;
  }
}
