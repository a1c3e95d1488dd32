// Evaluates an instruction by evaluating the operands that it needs. Errors are values.

import { FIRST_FORM, FIRST_FUNCTION, Kind, Op } from "../format/program";
import { spend } from "../memory/budget";
import { indexOf, NOT_FOUND } from "../memory/search";
import { equalsAt, Slice, sizeOf, startOf } from "../memory/slice";
import { Collection, collectionOf, isMapKey } from "./collection";
import {
  afterMismatch,
  DUPLICATE_KEY,
  EXHAUSTED,
  mismatch,
  NO_SUCH_KEY,
  NO_SUCH_OVERLOAD,
} from "./errors";
import { callFunction } from "./functions";
import { Instruction, Shortcut } from "./instruction";
import { sortByKeys } from "./lists";
import { localAt, popLocals, pushLocal } from "./locals";
import { Regex } from "./regex";
import { boolValue, FALSE, intValue, OMITTED, TRUE, Value } from "./value";

type Resolver = (attribute: Instruction) => Value;

const OPERANDS_PER_STEP = 2;

let resolve: Resolver = (_attribute: Instruction): Value => NO_SUCH_KEY;
let epoch: u64 = 1;

/** Says where attributes come from. One that is absent must be NO_SUCH_KEY. */
export function resolveAttributesWith(resolver: Resolver): void {
  resolve = resolver;
}

/** Drops every cached attribute and variable. Call it whenever they, or the arena, may have changed. */
export function forgetAttributes(): void {
  epoch++;
}

/** The result means nothing if the budget is exhausted afterwards. */
export function evaluate(instruction: Instruction): Value {
  const op = instruction.op;
  if (op < FIRST_FORM) return instruction.constant;
  if (op === Op.Attribute) return readAttribute(instruction);
  if (!spend(1)) return EXHAUSTED;
  if (op >= FIRST_FUNCTION) return runCall(instruction);
  return op === Op.And ? runLogical(instruction, FALSE, TRUE) : runForm(instruction);
}

function readAttribute(attribute: Instruction): Value {
  return attribute.epoch === epoch ? attribute.cached : remember(attribute, resolve(attribute));
}

function runCall(call: Instruction): Value {
  if (call.shortcut === Shortcut.TextTest) return runTextTest(call);
  const shared = call.shortcut === Shortcut.Shared;
  if (shared && call.epoch === epoch) return call.cached;
  const result = finishCall(call, evaluate(call.operand(0)));
  return shared ? remember(call, result) : result;
}

/** Most tests compare a string with a constant. These need not go through `callFunction`. */
function runTextTest(test: Instruction): Value {
  const first = test.operand(0);
  const subject = first.op === Op.Attribute ? inline.always(readAttribute(first)) : evaluate(first);
  if (!subject.isString) return finishCall(test, subject);
  const text = subject.bytes;
  const constant = test.operand(1).constant;
  if (test.op === Op.In) return boolValue(isAmong(text, collectionOf(constant)));
  if (test.op === Op.Contains) return boolValue(indexOf(text, constant.bytes) !== NOT_FOUND);
  if (test.op === Op.Matches) return boolValue(changetype<Regex>(constant.extra).matches(text));
  const size = constant.byteCount;
  const fits = test.op === Op.Equals ? sizeOf(text) === size : sizeOf(text) >= size;
  return boolValue(fits && inline.always(equalsAt(startOf(text), constant.bytes)));
}

function isAmong(text: Slice, texts: Collection): bool {
  for (let i = 0; i < texts.size; i++) {
    const other = texts.at(i).bytes;
    if (sizeOf(other) === sizeOf(text) && inline.always(equalsAt(startOf(text), other)))
      return true;
  }
  return false;
}

function finishCall(call: Instruction, a: Value): Value {
  if (a.isError) return a;
  const count = call.count;
  const b = count > 1 ? evaluate(call.operand(1)) : OMITTED;
  if (b.isError) return b;
  const c = count > 2 ? evaluate(call.operand(2)) : OMITTED;
  if (c.isError) return c;
  const d = count > 3 ? evaluate(call.operand(3)) : OMITTED;
  return d.isError ? d : callFunction(call, a, b, c, d);
}

function runForm(form: Instruction): Value {
  switch (form.op) {
    case Op.Or:
      return runLogical(form, TRUE, FALSE);
    case Op.Conditional:
      return runConditional(form);
    case Op.Local:
      return localAt(form.immediate);
    case Op.Bind:
      return runBind(form);
    case Op.Memo:
      return form.epoch === epoch ? form.cached : remember(form, evaluate(form.operand(0)));
    case Op.Present:
      return presence(evaluate(form.operand(0)));
    case Op.List:
      return buildList(form);
    case Op.Map:
      return buildMap(form);
    case Op.IfPresent:
      return requireOptional(evaluate(form.operand(0)));
    case Op.OptionalOr:
    case Op.OptionalOrValue:
      return runOptionalOr(form);
    default:
      return runComprehension(form);
  }
}

function remember(form: Instruction, value: Value): Value {
  form.cached = value;
  form.epoch = epoch;
  return value;
}

/** A deciding operand wins over an error on either side of it. */
function runLogical(form: Instruction, deciding: Value, neutral: Value): Value {
  const count = form.count;
  if (!spend(count / OPERANDS_PER_STEP)) return EXHAUSTED;
  let result = neutral;
  for (let i = 0; i < count; i++) {
    const part = form.operand(i);
    const operand = part.isTextTest && spend(1) ? inline.always(runTextTest(part)) : evaluate(part);
    if (operand === deciding) return deciding;
    if (operand !== neutral) result = afterMismatch(result, operand);
  }
  return result;
}

function runConditional(form: Instruction): Value {
  const condition = evaluate(form.operand(0));
  if (condition.kind !== Kind.Bool) return mismatch(condition);
  return evaluate(form.operand(condition === TRUE ? 1 : 2));
}

/** An error is bound like any value, so it only matters if the body uses it. */
function runBind(form: Instruction): Value {
  pushLocal(evaluate(form.operand(0)));
  const result = evaluate(form.operand(1));
  popLocals(1);
  return result;
}

function presence(attribute: Value): Value {
  if (attribute === NO_SUCH_KEY) return FALSE;
  return attribute.isError ? attribute : TRUE;
}

function requireOptional(value: Value): Value {
  return value.kind === Kind.Optional ? value : mismatch(value);
}

function runOptionalOr(form: Instruction): Value {
  const optional = requireOptional(evaluate(form.operand(0)));
  if (optional.isError) return optional;
  const content = optional.content;
  if (form.op === Op.OptionalOrValue) return content ? content : evaluate(form.operand(1));
  return content ? optional : requireOptional(evaluate(form.operand(1)));
}

/** An element or entry value of a literal; null if it is marked `?` and empty. */
function evaluateMember(member: Instruction): Value | null {
  const value = evaluate(member);
  return member.op === Op.IfPresent && !value.isError ? value.content : value;
}

function buildList(form: Instruction): Value {
  if (!spend(form.count)) return EXHAUSTED;
  const list = Collection.list(form.count);
  for (let i = 0; i < form.count; i++) {
    const element = evaluateMember(form.operand(i));
    if (!element) continue;
    if (element.isError) return element;
    list.push(element);
  }
  return list.asList();
}

function buildMap(form: Instruction): Value {
  if (!spend(form.count)) return EXHAUSTED;
  const map = Collection.map(form.count / 2);
  for (let i = 0; i < form.count; i += 2) {
    const key = evaluate(form.operand(i));
    if (key.isError) return key;
    const value = evaluateMember(form.operand(i + 1));
    if (!value) continue;
    if (value.isError) return value;
    if (!isMapKey(key)) return NO_SUCH_OVERLOAD;
    if (map.put(key, value) !== NOT_FOUND) return DUPLICATE_KEY;
  }
  return map.asMap();
}

// The macros that loop. Operand 0 is the range, and the immediate is the number of variables.

/** A map's key or a list's index. */
function keyAt(range: Value, position: i32): Value {
  return range.kind === Kind.Map ? collectionOf(range).at(position) : intValue(position);
}

/** Evaluates one of the loop's operands with its variables bound to one member of the range. */
function evaluateAt(loop: Instruction, operand: i32, range: Value, position: i32): Value {
  if (!spend(1)) return EXHAUSTED;
  const members = collectionOf(range);
  const paired = loop.immediate === 2;
  if (paired) pushLocal(keyAt(range, position));
  pushLocal(paired && range.kind === Kind.Map ? members.valueAt(position) : members.at(position));
  const result = evaluate(loop.operand(operand));
  popLocals(loop.immediate);
  return result;
}

function quantify(loop: Instruction, range: Value, deciding: Value, neutral: Value): Value {
  let result = neutral;
  for (let i = 0; i < collectionOf(range).size; i++) {
    const outcome = inline.always(evaluateAt(loop, 1, range, i));
    if (outcome === deciding || outcome === EXHAUSTED) return outcome;
    if (outcome !== neutral) result = afterMismatch(result, outcome);
  }
  return result;
}

function existsOne(loop: Instruction, range: Value): Value {
  let count = 0;
  for (let i = 0; i < collectionOf(range).size; i++) {
    const outcome = evaluateAt(loop, 1, range, i);
    if (outcome === TRUE) count++;
    else if (outcome !== FALSE) return mismatch(outcome);
  }
  return boolValue(count === 1);
}

/** Adds a map's entries to `out`. Returns the error, if there is one. */
function mergeEntries(out: Collection, entries: Value): Value | null {
  if (entries.kind !== Kind.Map) return NO_SUCH_OVERLOAD;
  const map = collectionOf(entries);
  for (let i = 0; i < map.size && spend(1); i++) {
    if (out.put(map.at(i), map.valueAt(i)) !== NOT_FOUND) return DUPLICATE_KEY;
  }
  return null;
}

/** Operand 1 filters, and operand 2 transforms. */
function transform(loop: Instruction, range: Value): Value {
  const toMap = loop.op === Op.TransformMap || loop.op === Op.TransformMapEntry;
  const out = toMap ? Collection.map() : Collection.list();
  for (let i = 0; i < collectionOf(range).size; i++) {
    const kept = evaluateAt(loop, 1, range, i);
    if (kept === FALSE) continue;
    if (kept !== TRUE) return mismatch(kept);
    const item = evaluateAt(loop, 2, range, i);
    if (item.isError) return item;
    if (loop.op === Op.TransformMapEntry) {
      const error = mergeEntries(out, item);
      if (error) return error;
    } else if (toMap) out.put(keyAt(range, i), item);
    else out.push(item);
  }
  if (loop.op !== Op.SortBy) return toMap ? out.asMap() : out.asList();
  return range.kind === Kind.List ? sortByKeys(collectionOf(range), out) : NO_SUCH_OVERLOAD;
}

function runComprehension(loop: Instruction): Value {
  const range = evaluate(loop.operand(0));
  if (range.kind !== Kind.List && range.kind !== Kind.Map) return mismatch(range);
  if (loop.op === Op.All) return quantify(loop, range, FALSE, TRUE);
  if (loop.op === Op.Exists) return quantify(loop, range, TRUE, FALSE);
  return loop.op === Op.ExistsOne ? existsOne(loop, range) : transform(loop, range);
}
