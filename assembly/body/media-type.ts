// Whether a request's headers leave one way to read its body.

import { BodyFault } from "../format/body-fault";
import { afterSeparator, beforeSeparator } from "../memory/search";
import {
  byteAt,
  endsWith,
  equal,
  equalsAscii,
  literal,
  Slice,
  sizeOf,
  startsWith,
} from "../memory/slice";
import {
  BodyFormat,
  CONTENT_TYPE,
  formatsOf,
  isCompressed,
  joinedInLowerCase,
} from "../request/body-format";
import { BodyPart } from "../request/content";
import { METHOD } from "../request/request";
import { Char, isTokenChar, trimBlanks } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";

const APPLICATION = literal("application/");
const JSON_TYPE = literal("application/json");
const JSON_SUFFIX = literal("+json");
const FORM = literal("application/x-www-form-urlencoded");

/** Any other parameter could hold a second type or charset, for a server that searches the header. */
function hasPlainParameters(type: Slice): bool {
  const parameters = trimBlanks(afterSeparator(type, Char.Semicolon));
  return (
    sizeOf(parameters) === 0 ||
    equalsAscii(parameters, "charset=utf-8") ||
    equalsAscii(parameters, 'charset="utf-8"')
  );
}

function isJsonType(essence: Slice, headers: HeaderList): bool {
  if (equal(essence, JSON_TYPE)) return true;
  if (!startsWith(essence, APPLICATION) || !endsWith(essence, JSON_SUFFIX)) return false;
  for (let at = sizeOf(APPLICATION); at < sizeOf(essence); at++)
    if (!isTokenChar(byteAt(essence, at))) return false;
  return formatsOf(headers) === BodyFormat.Json;
}

/** Go reads a form only with these methods, and would see none of the fields that a rule has seen. */
function takesForm(method: Slice): bool {
  return equalsAscii(method, "POST") || equalsAscii(method, "PUT") || equalsAscii(method, "PATCH");
}

export function faultOfHeaders(headers: HeaderList, part: BodyPart): BodyFault {
  const type = joinedInLowerCase(headers, CONTENT_TYPE);
  const essence = trimBlanks(beforeSeparator(type, Char.Semicolon));
  const isForm = part === BodyPart.Form;
  const fits = isForm ? equal(essence, FORM) : isJsonType(essence, headers);
  if (!fits || !hasPlainParameters(type)) return isForm ? BodyFault.NotForm : BodyFault.NotJson;
  if (isCompressed(headers)) return BodyFault.Compressed;
  return isForm && !takesForm(headers.get(METHOD)) ? BodyFault.FormMethod : BodyFault.None;
}
