// Indexing, membership and size.
import { Kind } from "../format/program";
import { spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { countCodePoints } from "../wire/utf8";
import { Collection, collectionOf, isMapKey } from "./collection";
import { asDouble } from "./compare";
import { INVALID_ARGUMENT, NO_SUCH_KEY, NO_SUCH_OVERLOAD, OUT_OF_RANGE } from "./errors";
import { boolValue, FALSE, intValue, NONE, optionalValue, Value } from "./value";

function elementAt(list: Collection, position: Value): Value {
  if (!position.isNumber) return NO_SUCH_OVERLOAD;
  const at = asDouble(position);
  if (trunc(at) !== at) return INVALID_ARGUMENT;
  return at >= 0 && at < list.size ? list.at(i32(at)) : OUT_OF_RANGE;
}

export function index(container: Value, key: Value): Value {
  if (container.kind === Kind.Map) {
    if (!isMapKey(key) && !key.isNumber) return NO_SUCH_OVERLOAD;
    const found = collectionOf(container).get(key);
    return found ? found : NO_SUCH_KEY;
  }
  if (container.kind === Kind.List) return elementAt(collectionOf(container), key);
  return container.kind === Kind.Optional ? optionalIndex(container, key) : NO_SUCH_OVERLOAD;
}

export function optionalIndex(container: Value, key: Value): Value {
  if (container.kind === Kind.Optional) {
    const content = container.content;
    return content ? optionalIndex(content, key) : NONE;
  }
  const found = index(container, key);
  if (found === NO_SUCH_KEY || found === OUT_OF_RANGE) return NONE;
  return found.isError ? found : optionalValue(found);
}

export function hasField(container: Value, field: Value): Value {
  if (container.kind === Kind.Optional) {
    const content = container.content;
    return content ? hasField(content, field) : FALSE;
  }
  return container.kind === Kind.Map ? isIn(field, container) : NO_SUCH_OVERLOAD;
}

export function isIn(item: Value, container: Value): Value {
  if (container.kind !== Kind.List && container.kind !== Kind.Map) return NO_SUCH_OVERLOAD;
  return boolValue(collectionOf(container).find(item) !== NOT_FOUND);
}

export function size(a: Value): Value {
  switch (a.kind) {
    case Kind.String:
      spend(a.byteCount / 4);
      return intValue(countCodePoints(a.bytes));
    case Kind.Bytes:
      return intValue(a.byteCount);
    case Kind.List:
    case Kind.Map:
      return intValue(collectionOf(a).size);
    default:
      return NO_SUCH_OVERLOAD;
  }
}
