// The attributes that hold several strings: headers, one header's lines, query parameters and cookies.

import { Collection } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { View } from "../format/attributes";
import { RepeatReading } from "../format/readings";
import { spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { equal, equalsAscii, Slice } from "../memory/slice";
import { lowerCase } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { isMethodName, methodIn } from "./method";
import { AUTHORITY, PATH, Request } from "./request";

/** The name under which Envoy stores a header: in lower case, and `:authority` for `host`. */
function storedHeaderName(name: Slice, _map: Collection): Slice {
  const lower = lowerCase(name);
  return equalsAscii(lower, "host") ? AUTHORITY : lower;
}

function headerIn(request: Request, name: Slice, view: View): Slice {
  if (equal(name, PATH)) return request.targetIn(view);
  return isMethodName(name) ? methodIn(request, view) : request.header(name, view);
}

export function headerMap(request: Request, view: View): Value {
  const headers = request.headers;
  const map = Collection.map(headers.length);
  for (let i = 0; i < headers.length && spend(1); i++) {
    const name = stringValue(headers.nameAt(i));
    if (map.find(name) !== NOT_FOUND) continue;
    map.put(name, stringValue(headerIn(request, name.bytes, view)));
  }
  map.spelling = storedHeaderName;
  return map.asMap();
}

/** The same in every reading. */
export function headerLines(request: Request, name: Slice): Value {
  const headers = request.headers;
  const lines = Collection.list(1);
  for (let i = 0; i < headers.length && spend(1); i++)
    if (equal(headers.nameAt(i), name)) lines.push(stringValue(headers.valueAt(i)));
  return lines.asList();
}

export function parameterMap(parameters: HeaderList, request: Request, view: View): Value {
  const map = Collection.map();
  for (let i = 0; i < parameters.length && spend(1); i++) {
    const value = stringValue(parameters.valueAt(i));
    const earlier = map.put(stringValue(parameters.nameAt(i)), value);
    if (earlier !== NOT_FOUND && request.repeatIn(view) === RepeatReading.Last)
      map.setValueAt(earlier, value);
  }
  return map.asMap();
}
