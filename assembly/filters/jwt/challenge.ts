// The answer to a request whose token is not accepted (RFC 6750, section 3).

import { Collection } from "../../cel/collection";
import { intValue, NULL, stringValue, Value } from "../../cel/value";
import { Verdict } from "../../chain/verdict";
import { runTemplate, templatedHeaders } from "../../credentials/templates";
import { HttpStatus } from "../../format/http-status";
import { Outcome } from "../../format/outcome";
import { Buffer } from "../../memory/buffer";
import { byteAt, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { Response, WWW_AUTHENTICATE } from "../../policy/response";
import { REQUEST_ID, Request } from "../../request/request";
import { Char } from "../../wire/ascii";
import { describeFault, Fault, validationBits } from "./fault";
import { JwtFilter } from "./filter";

function statusOf(fault: Fault): HttpStatus {
  if (fault === Fault.MalformedRequest) return HttpStatus.BadRequest;
  if (fault === Fault.InsufficientScope) return HttpStatus.Forbidden;
  return fault === Fault.KeysUnavailable ? HttpStatus.ServiceUnavailable : HttpStatus.Unauthorized;
}

function writeEscaped(out: Buffer, text: Slice): void {
  for (let i = 0; i < sizeOf(text); i++) {
    const byte = byteAt(text, i);
    if (byte === Char.Quote || byte === Char.Backslash) out.byte(Char.Backslash);
    out.byte(max(byte, Char.Space));
  }
}

function challengeOf(filter: JwtFilter, fault: Fault, scopes: Vector<Slice>): Slice {
  const out = Buffer.create(128).text('Bearer realm="');
  writeEscaped(out, filter.realm);
  if (fault !== Fault.NoToken) {
    const code =
      fault === Fault.MalformedRequest
        ? "invalid_request"
        : fault === Fault.InsufficientScope
          ? "insufficient_scope"
          : "invalid_token";
    out.text('", error="').text(code).text('", error_description="').text(describeFault(fault));
  }
  for (let i = 0; fault === Fault.InsufficientScope && i < scopes.length; i++)
    writeEscaped(out.text(i ? " " : '", scope="'), scopes.at(i));
  return out.byte(Char.Quote).bytes;
}

function put(map: Collection, name: string, value: Value): void {
  map.put(stringValue(Buffer.create().text(name).bytes), value);
}

/** What src/inputs/ambassador/templates/data.ts says that an error's templates can read. */
function errorData(request: Request, fault: Fault): Value {
  const requestId = stringValue(request.headers.get(REQUEST_ID));
  const shown = Collection.map();
  put(shown, "message", stringValue(Buffer.create().text(describeFault(fault)).bytes));
  put(shown, "status_code", intValue(statusOf(fault)));
  if (statusOf(fault) >= HttpStatus.InternalServerError) put(shown, "request_id", requestId);
  const validation = Collection.map();
  put(validation, "Errors", intValue(validationBits(fault)));
  const data = Collection.map();
  put(data, "shown", shown.asMap());
  put(data, "request_id", requestId);
  put(data, "validation", validationBits(fault) ? validation.asMap() : NULL);
  return data.asMap();
}

/** A template that fails leaves its part out. The request is refused either way. */
function applyTemplates(
  response: Response,
  request: Request,
  filter: JwtFilter,
  fault: Fault,
): void {
  const template = filter.errorBody;
  if (!template) return;
  const data = errorData(request, fault);
  const body = runTemplate(request, template, data);
  if (body.isString) response.body = body.bytes;
  const settings = filter.errorHeaders;
  const headers = settings ? templatedHeaders(request, settings, data) : null;
  for (let i = 0; headers && i < headers.length; i++)
    response.headers.set(headers.nameAt(i), headers.valueAt(i));
}

export function challenge(
  request: Request,
  filter: JwtFilter,
  fault: Fault,
  scopes: Vector<Slice>,
): Verdict {
  const response = Response.create(statusOf(fault));
  const unavailable = fault === Fault.KeysUnavailable;
  if (!unavailable) response.headers.add(WWW_AUTHENTICATE, challengeOf(filter, fault, scopes));
  applyTemplates(response, request, filter, fault);
  const verdict = Verdict.create(
    unavailable ? Outcome.FilterError : Outcome.FilterDenied,
    response,
  );
  verdict.noCredential = fault === Fault.NoToken || fault === Fault.Issuer;
  return verdict;
}
