// What happens to a request for the MCP server, beside its rules.

import { unknownValue } from "../cel/errors";
import { Program } from "../cel/program";
import { isTunnel } from "../chain/body";
import { ChainRun } from "../chain/chain-run";
import { BodyRules } from "../chain/filter";
import { McpOps } from "../chain/mcp-ops";
import { Plan } from "../chain/plan";
import { McpField } from "../format/attributes";
import { Outcome } from "../format/outcome";
import { EMPTY, equal, equalsAscii, literal, MISSING, Slice } from "../memory/slice";
import { askForBody, askForIdentity, Decision } from "../policy/decision";
import { Rule } from "../policy/rule";
import { selectAsSent } from "../request/attributes";
import { BodyPart } from "../request/content";
import { METHOD, Request } from "../request/request";
import { Reader } from "../wire/reader";
import { hasRoom, keepListing, sweepListings } from "./listings";
import { showMessages } from "./messages";
import { Probe } from "./probe";
import { rewordRefusal } from "./refusal";
import { McpSettings, settingsOf } from "./settings";

const ACCEPT_ENCODING = literal("accept-encoding");
const IDENTITY = literal("identity");
const LAST_EVENT_ID = literal("last-event-id");

function asksForTools(request: Request): bool {
  const content = request.content;
  const messages = content ? content.messages : null;
  for (let i = 0; messages && i < messages.length; i++)
    if (equalsAscii(messages.at(i).get(McpField.Method).bytes, "tools/list")) return true;
  return false;
}

/** A server replays what a broken stream had not delivered, and that may be a list of tools. */
function resumesStream(request: Request): bool {
  const headers = request.headers;
  return headers.get(LAST_EVENT_ID) !== MISSING && equalsAscii(headers.get(METHOD), "GET");
}

function mayGetTools(request: Request): bool {
  return asksForTools(request) || resumesStream(request);
}

function hasMessages(request: Request): bool {
  const content = request.content;
  return content !== null && content.messages !== null;
}

/** A rule that some call of a tool would ask who the caller is. The response can start no check. */
function ruleInNeed(run: ChainRun): Rule | null {
  const probe = Probe.of(run);
  probe.call(unknownValue(BodyPart.Mcp));
  const rule = probe.ruleInNeed();
  selectAsSent(run.request);
  return rule;
}

function review(run: ChainRun): Decision {
  const decision = run.decision;
  const request = run.request;
  if (!decision.letsIn || decision.isPending) return decision;
  // A WebSocket would carry calls that no rule sees.
  if (isTunnel(request.headers)) return askForBody(decision.rule, BodyPart.Mcp);
  if (!hasMessages(request) && run.hasBody && settingsOf(run.plan).readsMirrors)
    return askForBody(decision.rule, BodyPart.Mcp);
  const rule = mayGetTools(request) ? ruleInNeed(run) : null;
  return rule ? askForIdentity(rule) : decision;
}

function prepare(run: ChainRun): Outcome {
  const request = run.request;
  if (!mayGetTools(request)) return Outcome.Allow;
  if (!equal(request.headers.get(ACCEPT_ENCODING), IDENTITY))
    run.edits.set(ACCEPT_ENCODING, IDENTITY);
  return hasRoom(resumesStream(request)) ? Outcome.Allow : Outcome.Overloaded;
}

export const MCP_OPS: McpOps = {
  read: (reader: Reader, program: Program): usize =>
    changetype<usize>(McpSettings.read(reader, program)),
  resourceOf: (plan: Plan, request: Request): Slice =>
    settingsOf(plan).serves(request) ? settingsOf(plan).audience : EMPTY,
  show: (run: ChainRun, text: Slice): void =>
    showMessages(run.request, text, changetype<BodyRules>(run.plan.bodyRules).soughtKeys),
  review,
  prepare,
  release: (run: ChainRun): void => {
    if (mayGetTools(run.request)) keepListing(run, resumesStream(run.request));
  },
  reword: rewordRefusal,
  sweep: sweepListings,
};
