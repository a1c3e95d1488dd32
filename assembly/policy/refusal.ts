import { HttpStatus } from "../format/http-status";
import { Outcome, reasonOf } from "../format/outcome";
import { LogLevel, log } from "../host/plugin";
import { sendLocalReply } from "../host/stream";
import { liftBudget } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { byteAt, EMPTY, Slice, sizeOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import { Response } from "./response";
import { Rule } from "./rule";

function statusOf(outcome: Outcome): HttpStatus {
  switch (outcome) {
    case Outcome.AmbiguousRequest:
    case Outcome.DotSegment:
    case Outcome.MalformedPath:
    case Outcome.RepeatedCredential:
    case Outcome.StaleRoute:
      return HttpStatus.BadRequest;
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

/** Answers the client, with the filter's reply if there is one. Only the operator learns why. */
export function refuse(
  outcome: Outcome,
  rule: Rule | null,
  filter: Slice = EMPTY,
  reply: Response | null = null,
  hint: Slice = EMPTY,
): void {
  liftBudget();
  let details = detailsOf(outcome, rule, filter);
  if (hint) details = Buffer.create().append(details).text("_check:").append(hint).bytes;
  log(LogLevel.Debug, details);
  const status = statusOf(outcome);
  let response = reply;
  const isRules = outcome !== Outcome.Exhausted && outcome !== Outcome.MethodInBody;
  if (!response && rule && status === HttpStatus.Forbidden && isRules) response = rule.response;
  if (response) sendLocalReply(response.status, details, response.body, response.headers.toPairs());
  else sendLocalReply(status, details, EMPTY, EMPTY);
}
