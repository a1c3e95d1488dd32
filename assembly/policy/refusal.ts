import { HttpStatus } from "../format/http-status";
import { Outcome, reasonOf } from "../format/outcome";
import { LogLevel, log } from "../host/plugin";
import { sendLocalReply } from "../host/stream";
import { liftBudget } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { byteAt, EMPTY, Slice, sizeOf } from "../memory/slice";
import { selectReadingNumber } from "../request/attributes";
import { Request } from "../request/request";
import { Char } from "../wire/ascii";
import { Decision } from "./decision";
import { Response } from "./response";
import { Rule } from "./rule";

export function statusOfOutcome(outcome: Outcome): HttpStatus {
  switch (outcome) {
    case Outcome.AmbiguousRequest:
    case Outcome.DotSegment:
    case Outcome.MalformedPath:
    case Outcome.RepeatedCredential:
    case Outcome.StaleRoute:
    case Outcome.MalformedBody:
      return HttpStatus.BadRequest;
    case Outcome.BodyTooLarge:
      return HttpStatus.ContentTooLarge;
    case Outcome.UnsupportedBody:
      return HttpStatus.UnsupportedMediaType;
    case Outcome.Overloaded:
      return HttpStatus.ServiceUnavailable;
    default:
      return HttpStatus.Forbidden;
  }
}

/** Envoy wants no white space in response code details. */
function writeName(out: Buffer, name: Slice): void {
  for (let i = 0; i < sizeOf(name); i++)
    out.byte(byteAt(name, i) <= Char.Space ? Char.Underscore : byteAt(name, i));
}

/** Such as `celgate_denied{admin}` or `celgate_filter_denied{orders:billing}`. */
export function detailsOf(outcome: Outcome, rule: Rule | null, filter: Slice): Slice {
  const out = Buffer.create(64).text("celgate_").text(reasonOf(outcome));
  if (!rule) return out.bytes;
  writeName(out.byte(Char.OpenBrace), rule.label);
  if (sizeOf(filter) > 0) writeName(out.byte(Char.Colon), filter);
  return out.byte(Char.CloseBrace).bytes;
}

/** Whether it is the rules that say no, rather than a filter, a limit or the request's form. */
export function isDenialByRule(outcome: Outcome): bool {
  return (
    outcome === Outcome.Deny ||
    outcome === Outcome.RuleError ||
    outcome === Outcome.HeaderError ||
    outcome === Outcome.NoFilterAllowed ||
    outcome === Outcome.RequirementUnmet
  );
}

/** What the deciding rule has a client get, in the reading that it matched. Null for the bare status. */
export function responseOf(
  request: Request,
  decision: Decision,
  outcome: Outcome,
): Response | null {
  const rule = decision.rule;
  const reply = rule ? rule.response : null;
  const isRules = outcome !== Outcome.Exhausted && outcome !== Outcome.MethodInBody;
  if (!reply || !isRules || statusOfOutcome(outcome) !== HttpStatus.Forbidden) return null;
  selectReadingNumber(request, decision.reading);
  return reply.evaluate();
}

/** Answers the client. Only the operator learns why. */
export function refuse(
  outcome: Outcome,
  rule: Rule | null,
  filter: Slice = EMPTY,
  response: Response | null = null,
  hint: Slice = EMPTY,
): void {
  liftBudget();
  let details = detailsOf(outcome, rule, filter);
  if (hint) details = Buffer.create().append(details).text("_check:").append(hint).bytes;
  log(LogLevel.Debug, details);
  if (response) sendLocalReply(response.status, details, response.body, response.headers.toPairs());
  else sendLocalReply(statusOfOutcome(outcome), details, EMPTY, EMPTY);
}
