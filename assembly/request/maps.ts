// The attributes that are maps of strings: headers, query parameters and cookies.
import { Collection } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { View } from "../format/attributes";
import { spend } from "../memory/budget";
import {
  afterSeparator,
  beforeSeparator,
  between,
  byteAt,
  equal,
  literal,
  NOT_FOUND,
  Slice,
  sizeOf,
  spells,
} from "../memory/slice";
import { Char, lowerCase, trimBlanks } from "../wire/ascii";
import { decodeFormText } from "../wire/percent";
import { AUTHORITY, PATH, RepeatReading, Request } from "./request";

const COOKIE = literal("cookie");

/** As in Envoy, names ignore case and `host` means `:authority`. */
function storedHeaderName(name: Slice): Slice {
  const lower = lowerCase(name);
  return spells(lower, "host") ? AUTHORITY : lower;
}

export function headerMap(request: Request, view: View): Value {
  const headers = request.headers;
  const map = Collection.map(headers.length);
  for (let i = 0; i < headers.length && spend(1); i++) {
    const name = stringValue(headers.nameAt(i));
    if (map.find(name) !== NOT_FOUND) continue;
    map.put(
      name,
      stringValue(
        equal(name.bytes, PATH) ? request.targetIn(view) : request.header(name.bytes, view),
      ),
    );
  }
  map.spelling = storedHeaderName;
  return map.asMap();
}

function putParameter(
  map: Collection,
  name: Slice,
  text: Slice,
  request: Request,
  view: View,
): void {
  const value = stringValue(text);
  const earlier = map.put(stringValue(name), value);
  if (earlier !== NOT_FOUND && request.repeatIn(view) === RepeatReading.Last)
    map.setValueAt(earlier, value);
}

export function queryOf(request: Request): Slice {
  return beforeSeparator(afterSeparator(request.target, Char.Question), Char.Hash);
}

export function queryMap(request: Request, view: View): Value {
  const map = Collection.map();
  for (
    let rest = queryOf(request);
    sizeOf(rest) > 0 && spend(1);
    rest = afterSeparator(rest, Char.Ampersand)
  ) {
    const pair = beforeSeparator(rest, Char.Ampersand);
    if (sizeOf(pair) === 0) continue;
    const name = decodeFormText(beforeSeparator(pair, Char.Equals));
    putParameter(map, name, decodeFormText(afterSeparator(pair, Char.Equals)), request, view);
  }
  return map.asMap();
}

function unquoted(text: Slice): Slice {
  const last = sizeOf(text) - 1;
  const quoted = last > 0 && byteAt(text, 0) === Char.Quote && byteAt(text, last) === Char.Quote;
  return quoted ? between(text, 1, last) : text;
}

export function cookieMap(request: Request, view: View): Value {
  const map = Collection.map();
  const headers = request.headers;
  for (let at = headers.indexOf(COOKIE); at !== NOT_FOUND; at = headers.indexOf(COOKIE, at + 1)) {
    for (
      let rest = headers.valueAt(at);
      sizeOf(rest) > 0 && spend(1);
      rest = afterSeparator(rest, Char.Semicolon)
    ) {
      const pair = beforeSeparator(rest, Char.Semicolon);
      const name = beforeSeparator(pair, Char.Equals);
      if (sizeOf(name) === sizeOf(pair)) continue;
      putParameter(
        map,
        trimBlanks(name),
        unquoted(trimBlanks(afterSeparator(pair, Char.Equals))),
        request,
        view,
      );
    }
  }
  return map.asMap();
}
