import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { useContext } from "../host/plugin";
import { continueRequest, hasEnded } from "../host/stream";
import { exhausted } from "../memory/budget";
import { indexOf, NOT_FOUND } from "../memory/search";
import { literal, MISSING } from "../memory/slice";
import { Vector } from "../memory/vector";
import { settleBodyMethods } from "../policy/body-method";
import { isDenialByRule, refuse, responseOf } from "../policy/refusal";
import { report } from "../policy/report";
import { Response, WWW_AUTHENTICATE } from "../policy/response";
import { selectAsSent } from "../request/attributes";
import { ChainRun, Phase } from "./chain-run";
import { runChain } from "./course";
import { Edits } from "./edits";
import { Filter } from "./filter";
import { opsOf } from "./filter-ops";
import { mcpOps } from "./mcp-ops";
import { pause } from "./paused";
import { Verdict } from "./verdict";
import { Wake } from "./wake";

const ACCEPT = literal("accept");
const HTML = literal("text/html");

export enum Progress {
  Released,
  /** Paused, or answered. */
  Held,
}

/** Hands an allowed request's edits to the host. Returns Allow, or why the request cannot go on. */
export function commit(edits: Edits, withholders: Vector<Filter> | null): Outcome {
  for (let i = 0; withholders && i < withholders.length; i++) {
    const withhold = opsOf(withholders.at(i)).withhold;
    if (withhold) withhold(withholders.at(i), edits);
  }
  if (edits.reroutes) return Outcome.StaleRoute;
  return !exhausted() && edits.write() ? Outcome.Allow : Outcome.HostFailure;
}

/** `responses.unauthenticated` in the place of a filter's 401, whose challenge it keeps. */
function responseToStranger(run: ChainRun, challenge: Response): Response {
  const rule = run.phase === Phase.Chain ? run.decision.rule : run.needing;
  const reply = rule ? rule.unauthenticated : null;
  selectAsSent(run.request);
  const response = reply ? reply.evaluate() : null;
  if (!response) return challenge;
  const scheme = challenge.headers.get(WWW_AUTHENTICATE);
  const lacksScheme = response.headers.get(WWW_AUTHENTICATE) === MISSING && scheme !== MISSING;
  if (response.status === HttpStatus.Unauthorized && lacksScheme)
    response.headers.add(WWW_AUTHENTICATE, scheme);
  return response;
}

/** For a page that a person asks for, in the place of an empty denial. */
function pageFor(run: ChainRun, outcome: Outcome): Response | null {
  const vouchers = run.evidence.vouchers;
  if (!vouchers || !(isDenialByRule(outcome) || outcome === Outcome.IncompleteClaims)) return null;
  if (indexOf(run.request.headers.get(ACCEPT), HTML) === NOT_FOUND) return null;
  for (let i = 0; i < vouchers.length; i++) {
    const denialPage = opsOf(vouchers.at(i)).denialPage;
    if (denialPage) return denialPage(vouchers.at(i));
  }
  return null;
}

function responseFor(run: ChainRun, verdict: Verdict): Response | null {
  const own = verdict.reply;
  if (own) return verdict.isChallenge ? responseToStranger(run, own) : own;
  const rules = responseOf(run.request, run.decision, verdict.outcome);
  return rules ? rules : pageFor(run, verdict.outcome);
}

/** Acts on a chain's verdict, or pauses the request if there is none yet. */
export function applyVerdict(run: ChainRun, verdict: Verdict | null): Progress {
  if (!verdict && pause(run)) return Progress.Held;
  const last = verdict ? verdict : Verdict.create(Outcome.Overloaded);
  const plan = run.plan;
  const request = run.request;
  const rule = run.decision.rule;
  if (last.allows && !settleBodyMethods(run.id, request, rule)) last.outcome = Outcome.MethodInBody;
  if (last.allows && run.resource) last.outcome = mcpOps().prepare(run);
  if (last.allows) last.outcome = commit(run.edits, plan.withholders);
  let response: Response | null = last.allows ? null : responseFor(run, last);
  if (!last.allows && run.resource) response = mcpOps().reword(run, last, response);
  report(plan.policy, request.auth, last.outcome, rule, last.filter);
  const shadows = run.owesShadows ? plan.shadows : null;
  if (shadows && rule)
    shadows.observe(plan.policy, request, run.edits.headersForRules, rule.number);
  if (last.allows) run.edits.response.keepFor(run.id);
  else refuse(last.outcome, rule, last.filter, response, last.hint);
  if (!last.allows) return Progress.Held;
  if (run.resource) mcpOps().release(run);
  return Progress.Released;
}

/** Makes host calls act on a resumed request, from outside its own callbacks. Returns false if its client has left. */
export function enterContext(run: ChainRun): bool {
  return useContext(run.id) && !hasEnded();
}

/** Goes on with a request that has been resumed, and whose context has been entered. */
export function continueChain(run: ChainRun, wake: Wake): void {
  if (applyVerdict(run, runChain(run, wake)) === Progress.Released) continueRequest();
}
