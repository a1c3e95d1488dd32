// Holds a request until all of its body has come, and then shows that to the rules.

import { bodyFault, forgetBodyFault, noteBodyFault } from "../body/faults";
import { faultOfHeaders } from "../body/media-type";
import { showPart } from "../body/parts";
import { BodyFault, describeBodyFault } from "../format/body-fault";
import { Outcome } from "../format/outcome";
import { TraceEvent } from "../format/trace";
import { emit } from "../host/trace";
import { liftBudget } from "../memory/arena";
import { exhausted, grantSteps, stepsLeft } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { EMPTY, literal, sizeOf } from "../memory/slice";
import { statusOfOutcome } from "../policy/refusal";
import { Response } from "../policy/response";
import { CONTENT_TYPE } from "../request/body-format";
import { BodyPart } from "../request/content";
import { isTunnel } from "./body";
import { endBodyWait } from "./body-wait";
import { ChainRun, Wait } from "./chain-run";
import { BodyRules } from "./filter";
import { mcpOps } from "./mcp-ops";
import { Verdict } from "./verdict";
import { Wake, WakeKind } from "./wake";

const PLAIN_TEXT = literal("text/plain; charset=utf-8");
/** Reading a body, and running over it, takes steps in proportion to its size. */
const STEPS_PER_BYTE = 4;

export function refusalOfBody(fault: BodyFault): Verdict {
  liftBudget();
  forgetBodyFault();
  noteBodyFault(fault);
  let outcome = Outcome.MalformedBody;
  if (fault <= BodyFault.Compressed) outcome = Outcome.UnsupportedBody;
  else if (fault <= BodyFault.TooManyValues) outcome = Outcome.BodyTooLarge;
  const text = Buffer.create(96).text(describeBodyFault(fault));
  const response = Response.create(statusOfOutcome(outcome), text.bytes);
  response.headers.add(CONTENT_TYPE, PLAIN_TEXT);
  return Verdict.abort(outcome, response);
}

/** What is known to be wrong with a body before it has ended. */
function faultSoFar(run: ChainRun, rules: BodyRules, part: BodyPart): BodyFault {
  const body = run.body;
  // What follows an upgrade would reach the upstream unread.
  if (isTunnel(run.request.headers)) return BodyFault.Tunnel;
  if (!body) return BodyFault.None;
  if (max(i64(body.size), body.declared) > rules.bodyLimit) return BodyFault.TooLong;
  const isFirstLook = run.awaitedPart !== part;
  return isFirstLook ? faultOfHeaders(run.request.headers, part) : BodyFault.None;
}

/** Allows once the rules can see this part. Null if the request must wait. */
export function showBody(run: ChainRun, part: BodyPart): Verdict | null {
  const rules = run.plan.bodyRules;
  if (!rules || (part === BodyPart.Mcp && !run.resource)) return Verdict.abort(Outcome.HostFailure);
  run.keepBody(run.plan.bodyLimit);
  const fault = faultSoFar(run, rules, part);
  if (fault) return refusalOfBody(fault);
  const body = run.body;
  run.awaitedPart = part;
  if (body && !body.ended) return run.waitFor(Wait.Body);
  run.awaitedPart = BodyPart.None;
  const text = body ? body.bytes : EMPTY;
  if (exhausted()) return Verdict.abort(Outcome.Exhausted);
  grantSteps(stepsLeft() + STEPS_PER_BYTE * i64(sizeOf(text)));
  forgetBodyFault();
  if (part === BodyPart.Mcp) mcpOps().show(run, text);
  else showPart(run.request, part, text, rules.soughtKeys);
  emit(TraceEvent.BodyRead, part, 0, 0);
  return bodyFault() ? refusalOfBody(bodyFault()) : Verdict.create(Outcome.Allow);
}

/** Goes on once more of the body has come, or its wait has timed out. */
export function resumeBody(run: ChainRun, wake: Wake): Verdict | null {
  run.wait = Wait.None;
  run.hasTurn = false;
  return wake.kind === WakeKind.Signal ? endBodyWait(run) : showBody(run, run.awaitedPart);
}
