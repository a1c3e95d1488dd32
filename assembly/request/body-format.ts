// The formats in which a server might read a request's body.
import { indexOf, NOT_FOUND } from "../memory/search";
import { EMPTY, equalsAscii, literal, peekAt, Slice, sizeOf, startsWith } from "../memory/slice";
import { Char, isLetter, isOneOf, lowerCase } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";

export const CONTENT_TYPE = literal("content-type");
const CONTENT_ENCODING = literal("content-encoding");
const URLENCODED = literal("urlencoded");
const MULTIPART = literal("multipart/");
const BOUNDARY = literal("boundary=");
const JSON_SUBTYPE = literal("/json");
const JSON_SUFFIX = literal("+json");

export enum BodyFormat {
  Form = 1,
  Multipart = 2,
  Json = 4,
}

export function joinedInLowerCase(headers: HeaderList, name: Slice): Slice {
  const first = headers.indexOf(name);
  return first === NOT_FOUND ? EMPTY : lowerCase(headers.joinFrom(first));
}

function mentions(type: Slice, word: Slice): bool {
  return indexOf(type, word) !== NOT_FOUND;
}

function hasBoundary(type: Slice): bool {
  const at = indexOf(type, BOUNDARY);
  if (at === NOT_FOUND || !startsWith(type, MULTIPART)) return false;
  const start = at + sizeOf(BOUNDARY);
  const first = peekAt(type, peekAt(type, start) === Char.Quote ? start + 1 : start);
  return first > Char.Space && !isOneOf(first, '";,');
}

/** Rack reads a body as a form if it has no type, or is multipart with no boundary. */
export function formatsOf(headers: HeaderList): BodyFormat {
  const type = joinedInLowerCase(headers, CONTENT_TYPE);
  const isMultipart = mentions(type, MULTIPART);
  const isForm =
    !isLetter(peekAt(type, 0)) || mentions(type, URLENCODED) || (isMultipart && !hasBoundary(type));
  return (
    (isForm ? BodyFormat.Form : 0) |
    (isMultipart ? BodyFormat.Multipart : 0) |
    (mentions(type, JSON_SUBTYPE) || mentions(type, JSON_SUFFIX) ? BodyFormat.Json : 0)
  );
}

export function isCompressed(headers: HeaderList): bool {
  const coding = joinedInLowerCase(headers, CONTENT_ENCODING);
  return sizeOf(coding) > 0 && !equalsAscii(coding, "identity");
}

/** Express inflates such a form before it looks for fields. */
export function isCompressedForm(headers: HeaderList): bool {
  return isCompressed(headers) && mentions(joinedInLowerCase(headers, CONTENT_TYPE), URLENCODED);
}
