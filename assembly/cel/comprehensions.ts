// The macros that loop. Operand 0 is the range, and the immediate is the number of variables.
import { Kind, Op } from "../format/program";
import { spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/slice";
import { Collection, collectionOf } from "./collection";
import { DUPLICATE_KEY, EXHAUSTED, mismatch, NO_SUCH_OVERLOAD } from "./errors";
import { Instruction } from "./instruction";
import { sortByKeys } from "./lists";
import { popLocals, pushLocal } from "./locals";
import { boolValue, FALSE, intValue, TRUE, Value } from "./value";
import { evaluate } from "./vm";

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
    const outcome = evaluateAt(loop, 1, range, i);
    if (outcome === deciding || outcome === EXHAUSTED) return outcome;
    if (outcome !== neutral && result === neutral) result = mismatch(outcome);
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

/** Returns the error, if there is one. */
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

export function runComprehension(loop: Instruction): Value {
  const range = evaluate(loop.operand(0));
  if (range.kind !== Kind.List && range.kind !== Kind.Map) return mismatch(range);
  if (loop.op === Op.All) return quantify(loop, range, FALSE, TRUE);
  if (loop.op === Op.Exists) return quantify(loop, range, TRUE, FALSE);
  return loop.op === Op.ExistsOne ? existsOne(loop, range) : transform(loop, range);
}
