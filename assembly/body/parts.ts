// Shows the rules a body, as JSON or as a form.

import { Collection, collectionOf } from "../cel/collection";
import { NO_SUCH_KEY } from "../cel/errors";
import { Value } from "../cel/value";
import { MAX_BODY_VALUES } from "../format/limits";
import { Kind } from "../format/program";
import { create, raiseArenaLimit } from "../memory/arena";
import { Slice, sizeOf } from "../memory/slice";
import { BodyPart, Content } from "../request/content";
import { queryParameters } from "../request/parameters";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { parseForm } from "./form";
import { parseJsonBody } from "./json";
import { JsonObject } from "./json-object";

/** A generous bound on the memory that one value of a body takes. */
const BYTES_PER_VALUE = 320;

export function contentFor(request: Request): Content {
  let content = request.content;
  if (!content) content = create<Content>();
  request.content = content;
  return content;
}

/** The body as JSON. Its outermost object looks out for the query, if one is given. */
export function jsonIn(text: Slice, query: HeaderList | null, soughtKeys: Collection): Value {
  if (sizeOf(text) === 0) return NO_SUCH_KEY;
  raiseArenaLimit(BYTES_PER_VALUE * min(sizeOf(text) / 2, MAX_BODY_VALUES));
  const value = parseJsonBody(text, soughtKeys);
  if (value.kind === Kind.Map) changetype<JsonObject>(collectionOf(value)).query = query;
  return value;
}

/** The request must be refused if this notes a fault. */
export function showPart(
  request: Request,
  part: BodyPart,
  text: Slice,
  soughtKeys: Collection,
): void {
  const query = request.hasQuery ? queryParameters(request) : null;
  if (part === BodyPart.Json) contentFor(request).json = jsonIn(text, query, soughtKeys);
  else contentFor(request).form = parseForm(text, query, soughtKeys);
}
