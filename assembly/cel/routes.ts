// What the patterns of `match` compile to. In a template, `*` is one segment and a final `**` is the rest.
import { Kind } from "../format/program";
import { spend, spendOnBytes } from "../memory/budget";
import { endOfPart } from "../memory/search";
import { after, between, byteAt, equalsAscii, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import { decodePercents } from "../wire/percent";
import { NO_SUCH_OVERLOAD } from "./errors";
import { boolValue, both, stringValue, Value } from "./value";

export function withoutTrailingSlash(path: Slice): Slice {
  const last = sizeOf(path) - 1;
  return last >= 0 && byteAt(path, last) === Char.Slash ? between(path, 0, last) : path;
}

function fitsTemplate(path: Slice, template: Slice): bool {
  let at = 0;
  for (let i = 0; i < sizeOf(template); i++) {
    const byte = byteAt(template, i);
    if (byte !== Char.Star) {
      if (byte === peekAt(path, at)) at++;
      // The rest may be missing, and its slash with it.
      else return at === sizeOf(path) && equalsAscii(after(template, i), "/**");
    } else if (peekAt(template, i + 1) === Char.Star) return true;
    else {
      const end = endOfPart(path, Char.Slash, at);
      if (end === at) return false;
      at = end;
    }
  }
  return at === sizeOf(path);
}

export function matchesRoute(path: Value, template: Value): Value {
  if (!both(path, template, Kind.String)) return NO_SUCH_OVERLOAD;
  spendOnBytes(path.byteCount + template.byteCount);
  const isPath = peekAt(path.bytes, 0) === Char.Slash;
  return boolValue(isPath && fitsTemplate(withoutTrailingSlash(path.bytes), template.bytes));
}

/** Empty if the path has no such segment. */
export function pathParameter(path: Value, number: Value, isRest: bool): Value {
  if (!path.isString || number.kind !== Kind.Int) return NO_SUCH_OVERLOAD;
  spendOnBytes(path.byteCount);
  const text = withoutTrailingSlash(path.bytes);
  let start = 0;
  for (let i: i64 = 0; i <= number.int && start < sizeOf(text) && spend(1); i++)
    start = min(endOfPart(text, Char.Slash, start) + 1, sizeOf(text));
  const part = isRest
    ? after(text, start)
    : between(text, start, endOfPart(text, Char.Slash, start));
  return stringValue(decodePercents(part));
}
