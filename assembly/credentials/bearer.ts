// The answer to a request whose token is not accepted (RFC 6750, section 3).

import { Verdict } from "../chain/verdict";
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { describeFault, Fault } from "../format/token-fault";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { Buffer } from "../memory/buffer";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Response, WWW_AUTHENTICATE } from "../policy/response";
import { Char } from "../wire/ascii";

export function statusOf(fault: Fault): HttpStatus {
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

export function challengeOf(realm: Slice, fault: Fault, scopes: Vector<Slice>): Slice {
  const out = Buffer.create(128).text('Bearer realm="');
  writeEscaped(out, realm);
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

export function refuseToken(realm: Slice, fault: Fault, scopes: Vector<Slice>): Verdict {
  const response = Response.create(statusOf(fault));
  const unavailable = fault === Fault.KeysUnavailable;
  emit(TraceEvent.TokenFault, fault, 0, 0);
  if (!unavailable) response.headers.add(WWW_AUTHENTICATE, challengeOf(realm, fault, scopes));
  const verdict = Verdict.create(
    unavailable ? Outcome.FilterError : Outcome.FilterDenied,
    response,
  );
  verdict.noCredential = fault === Fault.NoToken || fault === Fault.Issuer;
  return verdict;
}
