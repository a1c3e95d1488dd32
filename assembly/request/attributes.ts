import { Instruction } from "../cel/instruction";
import { stringValue, Value } from "../cel/value";
import { forgetAttributes, resolveAttributesWith } from "../cel/vm";
import {
  FIRST_PROPERTY,
  LAST_PROPERTY,
  Source,
  VIEW_BITS,
  VIEW_MASK,
  View,
} from "../format/attributes";
import { Kind } from "../format/program";
import { between, endOfPart, MISSING, peekAt, Slice } from "../memory/slice";
import { Char, lowerCase } from "../wire/ascii";
import { cookieMap, headerMap, queryMap, queryOf } from "./maps";
import { PathReading } from "./path";
import { propertyValue, stringOrAbsent } from "./properties";
import { AUTHORITY, RepeatReading, Request } from "./request";

let current = changetype<Request>(0);

resolveAttributesWith(resolve);

/** Makes the VM see this request, in this reading. */
export function present(request: Request, path: PathReading, repeats: RepeatReading): void {
  current = request;
  request.pathReading = path;
  request.repeatReading = repeats;
  forgetAttributes();
}

export function isValidAttribute(attribute: Instruction): bool {
  const source = attribute.immediate >> VIEW_BITS;
  if (source > LAST_PROPERTY || (attribute.immediate & VIEW_MASK) > View.AsSent) return false;
  if (source !== Source.Header && source < FIRST_PROPERTY) return attribute.count === 0;
  return attribute.count === 1 && attribute.operand(0).op === Kind.String;
}

/** In lower case, without the port and without trailing dots. An IPv6 literal keeps its brackets. */
export function hostnameOf(authority: Slice): Slice {
  if (authority === MISSING) return MISSING;
  const literalEnd =
    peekAt(authority, 0) === Char.OpenBracket ? endOfPart(authority, Char.CloseBracket, 0) : 0;
  let end = endOfPart(authority, Char.Colon, literalEnd);
  while (peekAt(authority, end - 1) === Char.Dot) end--;
  return lowerCase(between(authority, 0, end));
}

function resolve(attribute: Instruction): Value {
  const request = current;
  const source: Source = attribute.immediate >> VIEW_BITS;
  const view: View = attribute.immediate & VIEW_MASK;
  switch (source) {
    case Source.Header:
      return stringOrAbsent(request.header(attribute.operand(0).constant.bytes, view));
    case Source.Headers:
      return headerMap(request, view);
    case Source.Path:
      return stringOrAbsent(request.targetIn(view));
    case Source.UrlPath:
      return stringValue(request.pathIn(view));
    case Source.Query:
      return stringValue(queryOf(request));
    case Source.Hostname:
      return stringOrAbsent(hostnameOf(request.header(AUTHORITY, view)));
    case Source.QueryParams:
      return queryMap(request, view);
    case Source.Cookies:
      return cookieMap(request, view);
    default:
      return propertyValue(request, source, attribute.operand(0).constant.bytes);
  }
}
