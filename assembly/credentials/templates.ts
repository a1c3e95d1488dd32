import { Collection } from "../cel/collection";
import { Instruction } from "../cel/instruction";
import { Numbers, parseJsonObject } from "../cel/json";
import { stringValue, Value } from "../cel/value";
import { evaluate } from "../cel/vm";
import { Verdict } from "../chain/verdict";
import { AuthField } from "../format/attributes";
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { ErrorCode } from "../format/program";
import { PathReading, RepeatReading } from "../format/readings";
import { afterSeparator, beforeSeparator } from "../memory/search";
import { between, copyOf, literal, MISSING, peekAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderSetting } from "../policy/header-values";
import { Response } from "../policy/response";
import { selectReading } from "../request/attributes";
import { authOf, Request } from "../request/request";
import { Char, isOneOf } from "../wire/ascii";
import { decodeBase64Url } from "../wire/base64";
import { HeaderList, isValidHeaderValue } from "../wire/header-list";

export const TOKEN = literal("token");
const RAW = literal("Raw");
const HEADER = literal("Header");
const CLAIMS = literal("Claims");
const SIGNATURE = literal("Signature");

/** To Go, every JSON number is a float. */
function decodedPart(parts: Slice): Value {
  const map = parseJsonObject(decodeBase64Url(beforeSeparator(parts, Char.Dot)), Numbers.Doubles);
  return (map ? map : Collection.map(0)).asMap();
}

/** What a template sees of a token. One that is no JWT has only `Raw`. */
export function tokenData(text: Slice): Value {
  const fromPayload = afterSeparator(text, Char.Dot);
  const fields = Collection.map();
  fields.put(stringValue(RAW), stringValue(text));
  fields.put(stringValue(HEADER), decodedPart(text));
  fields.put(stringValue(CLAIMS), decodedPart(fromPayload));
  fields.put(stringValue(SIGNATURE), stringValue(afterSeparator(fromPayload, Char.Dot)));
  return fields.asMap();
}

export function templateFailure(): Verdict {
  return Verdict.abort(Outcome.HeaderError, Response.create(HttpStatus.InternalServerError));
}

/** Go's `Header.Get` gives the first of several values. */
export function runTemplate(request: Request, template: Instruction, data: Value | null): Value {
  authOf(request).set(AuthField.TemplateData, data);
  selectReading(request, 0, PathReading.AsSent, RepeatReading.First);
  return evaluate(template);
}

/** A template written as a YAML block ends in a line break, which Go drops from a header too. */
function trimmed(text: Slice): Slice {
  let from = 0;
  let to = sizeOf(text);
  while (from < to && isOneOf(peekAt(text, from), " \t\r\n")) from++;
  while (from < to && isOneOf(peekAt(text, to - 1), " \t\r\n")) to--;
  return between(text, from, to);
}

/** Runs header templates, and leaves out each that calls `doNotSet`. Null if one fails. */
export function templatedHeaders(
  request: Request,
  settings: Vector<HeaderSetting>,
  data: Value | null,
): HeaderList | null {
  const headers = HeaderList.create(settings.length);
  for (let i = 0; i < settings.length; i++) {
    const result = runTemplate(request, settings.at(i).value, data);
    if (result.isError && result.extra === ErrorCode.DoNotSet) continue;
    const text = result.isString ? trimmed(result.bytes) : MISSING;
    if (text === MISSING || !isValidHeaderValue(text)) return null;
    headers.add(settings.at(i).name, copyOf(text));
  }
  return headers;
}
