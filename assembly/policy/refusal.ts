import { LogLevel, log } from "../host/plugin";
import { sendLocalReply } from "../host/stream";
import { liftBudget } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { byteAt, EMPTY, Slice, sizeOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import { writeUnsigned } from "../wire/scanner";
import { Decision, Outcome } from "./decision";
import { Rule } from "./rule";

const BAD_REQUEST = 400;
const FORBIDDEN = 403;

function reasonOf(outcome: Outcome): string {
  switch (outcome) {
    case Outcome.RuleError:
      return "rule_error";
    case Outcome.HeaderError:
      return "header_error";
    case Outcome.Exhausted:
      return "budget_exhausted";
    case Outcome.HostFailure:
      return "host_failure";
    case Outcome.DotSegment:
      return "dot_segment";
    case Outcome.MalformedPath:
      return "malformed_path";
    case Outcome.RepeatedCredential:
      return "repeated_credential";
    default:
      return "denied";
  }
}

/** Envoy wants no white space in response code details. */
function writeRuleName(out: Buffer, rule: Rule): void {
  if (sizeOf(rule.name) === 0) writeUnsigned(out.byte(Char.Hash), rule.number + 1);
  for (let i = 0; i < sizeOf(rule.name); i++) {
    const byte = byteAt(rule.name, i);
    out.byte(byte <= Char.Space ? Char.Underscore : byte);
  }
}

/** Such as `celgate_denied{admin}`. */
function detailsOf(decision: Decision): Slice {
  const out = Buffer.create(64).text("celgate_").text(reasonOf(decision.outcome));
  const rule = decision.rule;
  if (rule) {
    writeRuleName(out.byte(Char.OpenBrace), rule);
    out.byte(Char.CloseBrace);
  }
  return out.bytes;
}

/** Answers the client. Only the operator learns why. */
export function refuse(decision: Decision): void {
  liftBudget();
  const details = detailsOf(decision);
  log(LogLevel.Debug, details);
  const rule = decision.rule;
  const response = rule && decision.outcome !== Outcome.Exhausted ? rule.response : null;
  if (response) sendLocalReply(response.status, details, response.body, response.headers.toPairs());
  else
    sendLocalReply(
      decision.outcome >= Outcome.DotSegment ? BAD_REQUEST : FORBIDDEN,
      details,
      EMPTY,
      EMPTY,
    );
}
