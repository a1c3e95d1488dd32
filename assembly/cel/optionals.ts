import { Kind } from "../format/program";
import { spend } from "../memory/budget";
import { Collection, collectionOf } from "./collection";
import { EMPTY_OPTIONAL, NO_SUCH_OVERLOAD } from "./errors";
import { FIRST_SECOND } from "./time";
import { boolValue, optionalValue, Value } from "./value";

export function isZero(a: Value): bool {
  switch (a.kind) {
    case Kind.Null:
    case Kind.Bool:
    case Kind.Int:
    case Kind.Uint:
    case Kind.Duration:
      return a.bits === 0;
    case Kind.Double:
      return a.double === 0;
    case Kind.String:
    case Kind.Bytes:
      return a.byteCount === 0;
    case Kind.List:
    case Kind.Map:
      return collectionOf(a).size === 0;
    case Kind.Timestamp:
      return a.int === FIRST_SECOND && a.extra === 0;
    default:
      return false;
  }
}

export function ofNonZeroValue(a: Value): Value {
  return optionalValue(isZero(a) ? null : a);
}

export function hasValue(a: Value): Value {
  return a.kind === Kind.Optional ? boolValue(a.content !== null) : NO_SUCH_OVERLOAD;
}

export function contentOf(a: Value): Value {
  if (a.kind !== Kind.Optional) return NO_SUCH_OVERLOAD;
  const content = a.content;
  return content ? content : EMPTY_OPTIONAL;
}

export function unwrap(a: Value): Value {
  if (a.kind !== Kind.List) return NO_SUCH_OVERLOAD;
  const optionals = collectionOf(a);
  const contents = Collection.list(optionals.size);
  for (let i = 0; i < optionals.size && spend(1); i++) {
    if (optionals.at(i).kind !== Kind.Optional) return NO_SUCH_OVERLOAD;
    const content = optionals.at(i).content;
    if (content) contents.push(content);
  }
  return contents.asList();
}
