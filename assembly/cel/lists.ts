// cel-go's lists and sets extensions.
import { MAX_DEPTH, MAX_STEPS } from "../format/limits";
import { Kind } from "../format/program";
import { exhaust, spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { Vector } from "../memory/vector";
import { Collection, collectionOf } from "./collection";
import { compare, Order } from "./compare";
import { EXHAUSTED, INVALID_ARGUMENT, NO_SUCH_OVERLOAD, OUT_OF_RANGE } from "./errors";
import { boolValue, both, intValue, optionalValue, Value } from "./value";

export function endOfList(a: Value, last: bool): Value {
  if (a.kind !== Kind.List) return NO_SUCH_OVERLOAD;
  const list = collectionOf(a);
  return optionalValue(list.size ? list.at(last ? list.size - 1 : 0) : null);
}

export function sliceList(a: Value, from: Value, to: Value): Value {
  if (a.kind !== Kind.List || !both(from, to, Kind.Int)) return NO_SUCH_OVERLOAD;
  const list = collectionOf(a);
  if (from.int < 0 || from.int > to.int || to.int > list.size) return OUT_OF_RANGE;
  const part = Collection.list(i32(to.int - from.int));
  for (let i = i32(from.int); i < to.int && spend(1); i++) part.push(list.at(i));
  return part.asList();
}

export function reverseList(a: Value): Value {
  if (a.kind !== Kind.List) return NO_SUCH_OVERLOAD;
  const list = collectionOf(a);
  const reversed = Collection.list(list.size);
  for (let i = list.size - 1; i >= 0 && spend(1); i--) reversed.push(list.at(i));
  return reversed.asList();
}

function flattenInto(out: Collection, list: Collection, levels: i64, depth: i32): void {
  if (depth > MAX_DEPTH) exhaust();
  for (let i = 0; i < list.size && spend(1); i++) {
    const item = list.at(i);
    if (depth < levels && item.kind === Kind.List)
      flattenInto(out, collectionOf(item), levels, depth + 1);
    else out.push(item);
  }
}

export function flatten(a: Value, levels: Value): Value {
  if (a.kind !== Kind.List || !(levels.isOmitted || levels.kind === Kind.Int))
    return NO_SUCH_OVERLOAD;
  if (levels.int < 0) return INVALID_ARGUMENT;
  const out = Collection.list();
  flattenInto(out, collectionOf(a), levels.isOmitted ? 1 : levels.int, 0);
  return out.asList();
}

function distinctItems(list: Collection): Collection {
  const out = Collection.list();
  for (let i = 0; i < list.size && spend(1); i++) {
    if (out.find(list.at(i)) !== NOT_FOUND) continue;
    out.push(list.at(i));
    out.indexIfLarge();
  }
  return out;
}

export function distinct(a: Value): Value {
  return a.kind === Kind.List ? distinctItems(collectionOf(a)).asList() : NO_SUCH_OVERLOAD;
}

export function range(count: Value): Value {
  if (count.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  if (count.int < 0) return INVALID_ARGUMENT;
  if (count.int > MAX_STEPS) exhaust();
  const list = Collection.list();
  for (let i = 0; i < count.int && spend(1); i++) list.push(intValue(i));
  return list.asList();
}

/** The positions of comparable keys in ascending order: a stable merge sort. */
export function sortedPositions(keys: Collection): Vector<i32> {
  const size = keys.size;
  let order = Vector.create<i32>(size);
  let merged = Vector.create<i32>(size);
  for (let i = 0; i < size; i++) order.push(i);
  for (let width = 1; width < size; width *= 2) {
    merged.length = 0;
    for (let start = 0; start < size; start += 2 * width) {
      const middle = min(start + width, size);
      const end = min(middle + width, size);
      for (let left = start, right = middle; merged.length < end; ) {
        if (!spend(1)) return order;
        const takeRight =
          left === middle ||
          (right < end &&
            compare(keys.at(order.at(right)), keys.at(order.at(left))) === Order.Less);
        merged.push(order.at(takeRight ? right++ : left++));
      }
    }
    const spare = order;
    order = merged;
    merged = spare;
  }
  return order;
}

export function sortByKeys(list: Collection, keys: Collection): Value {
  for (let i = 0; i < keys.size; i++) {
    const key = keys.at(i);
    if (key.kind !== keys.at(0).kind || compare(key, key) === Order.Incomparable)
      return NO_SUCH_OVERLOAD;
    if (!spend(1)) return EXHAUSTED;
  }
  const order = sortedPositions(keys);
  const sorted = Collection.list(order.length);
  for (let i = 0; i < order.length; i++) sorted.push(list.at(order.at(i)));
  return sorted.asList();
}

export function sort(a: Value): Value {
  return a.kind === Kind.List ? sortByKeys(collectionOf(a), collectionOf(a)) : NO_SUCH_OVERLOAD;
}

/** Whether some item is in the set (`present`), or some item is missing from it. */
function someItem(items: Value, set: Value, present: bool): bool {
  const list = collectionOf(items);
  for (let i = 0; i < list.size && spend(1); i++) {
    if ((collectionOf(set).find(list.at(i)) !== NOT_FOUND) === present) return true;
  }
  return false;
}

export function setsContains(a: Value, b: Value): Value {
  return both(a, b, Kind.List) ? boolValue(!someItem(b, a, false)) : NO_SUCH_OVERLOAD;
}

export function setsEquivalent(a: Value, b: Value): Value {
  if (!both(a, b, Kind.List)) return NO_SUCH_OVERLOAD;
  return boolValue(!someItem(b, a, false) && !someItem(a, b, false));
}

export function setsIntersects(a: Value, b: Value): Value {
  return both(a, b, Kind.List) ? boolValue(someItem(a, b, true)) : NO_SUCH_OVERLOAD;
}
