// What a client of the MCP server gets when it is refused: a JSON-RPC error, and a challenge that says where to get a token.

import { bodyFault } from "../body/faults";
import { jsonOf } from "../cel/json-writer";
import { NULL, stringValue } from "../cel/value";
import { ChainRun } from "../chain/chain-run";
import { Verdict } from "../chain/verdict";
import { challengeOf } from "../credentials/bearer";
import { BodyFault } from "../format/body-fault";
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { Fault } from "../format/token-fault";
import { liftBudget } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { indexOf, NOT_FOUND } from "../memory/search";
import { literal, MISSING, Slice, sizeOf, startsWith } from "../memory/slice";
import { isDenialByRule, statusOfOutcome } from "../policy/refusal";
import { Response, WWW_AUTHENTICATE } from "../policy/response";
import { CONTENT_TYPE } from "../request/body-format";
import { Char } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { writeSigned } from "../wire/scanner";
import { scopesNeeded } from "./scopes";
import { settingsOf } from "./settings";

const BEARER = literal("Bearer ");
const JSON_TYPE = literal("application/json");
const INSUFFICIENT_SCOPE = literal('error="insufficient_scope"');
const REALM = literal("celgate");

// JSON-RPC's own codes. It has none for a refusal, which gets its HTTP status.
const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;
const HEADER_MISMATCH = -32020;

export function jsonRpcError(id: Slice, code: i32, message: Slice): Slice {
  const out = Buffer.create(128).text('{"jsonrpc":"2.0","id":').append(id);
  writeSigned(out.text(',"error":{"code":'), code);
  return out
    .text(',"message":')
    .append(jsonOf(stringValue(message)))
    .text("}}").bytes;
}

function isAboutBody(outcome: Outcome): bool {
  return (
    outcome === Outcome.MalformedBody ||
    outcome === Outcome.UnsupportedBody ||
    outcome === Outcome.BodyTooLarge
  );
}

function codeOf(outcome: Outcome, status: i32): i32 {
  if (outcome !== Outcome.MalformedBody) return status;
  if (bodyFault() === BodyFault.MirrorDiffers) return HEADER_MISMATCH;
  return bodyFault() === BodyFault.Syntax ? PARSE_ERROR : INVALID_REQUEST;
}

function textFor(status: i32, lacksScope: bool): string {
  if (lacksScope) return "Forbidden: the token lacks a scope that this call needs";
  if (status === HttpStatus.Unauthorized) return "Unauthorized: this call needs a valid token";
  if (status === HttpStatus.Forbidden) return "Forbidden: the policy does not allow this call";
  return "The gateway could not decide on this call";
}

/** A copy, since a filter may give the same response to every request. */
function copyOfResponse(outcome: Outcome, usual: Response | null): Response {
  if (!usual) return Response.create(statusOfOutcome(outcome));
  const response = Response.create(usual.status, usual.body);
  response.headers.addAll(usual.headers);
  return response;
}

/** Returns whether a scope is what the caller lacks. */
function addScopeChallenge(run: ChainRun, outcome: Outcome, response: Response): bool {
  const headers = response.headers;
  if (response.status !== HttpStatus.Forbidden) return false;
  const challenge = headers.get(WWW_AUTHENTICATE);
  if (challenge !== MISSING) return indexOf(challenge, INSUFFICIENT_SCOPE) !== NOT_FOUND;
  const scopes = isDenialByRule(outcome) && !exhausted() ? scopesNeeded(run) : null;
  // The search may have used up the budget, after it found these.
  liftBudget();
  if (scopes) headers.add(WWW_AUTHENTICATE, challengeOf(REALM, Fault.InsufficientScope, scopes));
  return scopes !== null;
}

function pointToMetadata(headers: HeaderList, url: Slice): void {
  const challenge = headers.get(WWW_AUTHENTICATE);
  if (sizeOf(url) === 0 || !startsWith(challenge, BEARER)) return;
  const out = Buffer.create().append(challenge).text(', resource_metadata="');
  headers.set(WWW_AUTHENTICATE, out.append(url).byte(Char.Quote).bytes);
}

/** A body that the policy or a service has written stays as it is. */
export function rewordRefusal(
  run: ChainRun,
  verdict: Verdict,
  usual: Response | null,
): Response | null {
  const outcome = verdict.outcome;
  const response = copyOfResponse(outcome, usual);
  const status = response.status;
  const code = codeOf(outcome, status);
  const lacksScope = addScopeChallenge(run, outcome, response);
  liftBudget();
  pointToMetadata(response.headers, settingsOf(run.plan).metadataUrl);
  const hasOwnBody = sizeOf(response.body) > 0;
  if (status < HttpStatus.BadRequest || (hasOwnBody && !isAboutBody(outcome))) return response;
  const content = run.request.content;
  const id = content ? content.id : null;
  const text = hasOwnBody ? response.body : Buffer.create().text(textFor(status, lacksScope)).bytes;
  response.body = jsonRpcError(jsonOf(id ? id : NULL), code, text);
  response.headers.set(CONTENT_TYPE, JSON_TYPE);
  return response;
}
