// Takes a request through its phases: who the caller is, what its body holds, what the rules then
// decide, the rule's own filters, and the challenge for a stranger.

import { bodyFault } from "../body/faults";
import { Outcome } from "../format/outcome";
import { exhausted, isAmbiguous, isInDoubt } from "../memory/budget";
import { EMPTY } from "../memory/slice";
import { narrowByRules } from "../policy/body-method";
import { decide } from "../policy/decision";
import { isDenialByRule } from "../policy/refusal";
import { IdentityNeed, Rule } from "../policy/rule";
import { selectCaller } from "../request/attributes";
import { Caller, isAuthenticated } from "../request/auth";
import { authenticate, enterAuthenticator } from "./authentication";
import { ChainRun, Phase } from "./chain-run";
import { EVERY_READING } from "./conditions";
import { endFilter, resumeFilter, startFilter, traceAuth } from "./filter-run";
import { mcpOps } from "./mcp-ops";
import { Position } from "./position";
import { refusalOfBody, resumeBody, showBody } from "./rule-body";
import { addResponseHeaders } from "./rule-response-headers";
import { runSteps } from "./steps";
import { removeUnverified } from "./unverified";
import { Verdict } from "./verdict";
import { Wake } from "./wake";

function decideAgain(run: ChainRun): void {
  const request = run.request;
  const edited = request.headers;
  request.show(run.edits.headersForRules);
  run.decision = decide(run.plan.policy, request);
  narrowByRules(run.plan.policy, request, run.decision);
  request.show(edited);
  run.edits.precedesRules =
    run.decision.isPending || run.plan.shadows !== null || run.resource !== EMPTY;
  run.phase = Phase.Chain;
}

function allowByRule(run: ChainRun): Verdict {
  const headers = run.decision.headers;
  if (headers) run.edits.setAll(headers);
  if (!addResponseHeaders(run.edits.response, run.request, run.decision))
    return Verdict.create(Outcome.HeaderError);
  removeUnverified(run);
  return Verdict.create(Outcome.Allow);
}

/** A rule that does not need the identity starts its chain with none, whatever an earlier rule has needed. */
function startChain(run: ChainRun, rule: Rule): Verdict | null {
  const chain = run.plan.chains.at(rule.number);
  if (!rule.need) run.request.auth = null;
  if (isAuthenticated(run.request.auth)) run.evidence.startIdentified();
  run.position = Position.create(chain, EVERY_READING, null);
  run.keepBody(rule.readsBody ? run.plan.bodyLimit : chain.bodyLimit);
  return runSteps(run, null);
}

/** Acts on the decision that is at hand. An allow in the phase `Authentication` or `Body` only ends that phase. */
function carryOut(run: ChainRun): Verdict | null {
  if (run.resource) run.decision = mcpOps().review(run);
  const decision = run.decision;
  if (decision.neededPart) {
    run.phase = Phase.Body;
    return showBody(run, decision.neededPart);
  }
  const rule = decision.rule;
  const need = rule ? rule.need : null;
  if (decision.needsIdentity) {
    run.needing = rule;
    run.edits.precedesRules = true;
    enterAuthenticator(run, changetype<IdentityNeed>(need).authenticator, Phase.Authentication);
    return authenticate(run, null);
  }
  if (need) selectCaller(run.request, need.authenticator);
  traceAuth(run.request);
  if (decision.outcome === Outcome.Filters) return startChain(run, changetype<Rule>(rule));
  return decision.outcome === Outcome.Allow ? allowByRule(run) : Verdict.create(decision.outcome);
}

function isStrangersDenial(run: ChainRun, verdict: Verdict): bool {
  const caller = run.request.callers;
  const rule = run.decision.rule;
  if (!caller || caller.auth || isAuthenticated(run.request.auth)) return false;
  return isDenialByRule(verdict.outcome) && !(rule && rule.hasOwnResponse);
}

/** With no credential to check, the filter can only refuse. If it does not, the rule's denial stands. */
function asChallenge(run: ChainRun, verdict: Verdict | null): Verdict | null {
  if (!verdict) return null;
  endFilter(run, verdict);
  if (verdict.outcome === Outcome.FilterDenied) verdict.outcome = Outcome.Unauthenticated;
  return verdict.allows ? Verdict.create(Outcome.Deny) : verdict;
}

/** Goes on from the verdict of what the request has started with, or has waited for. */
function proceed(run: ChainRun, first: Verdict | null): Verdict | null {
  let verdict = first;
  while (run.phase !== Phase.Chain && verdict && verdict.allows && !exhausted()) {
    decideAgain(run);
    verdict = carryOut(run);
  }
  if (!verdict || run.phase !== Phase.Chain || !isStrangersDenial(run, verdict)) return verdict;
  enterAuthenticator(run, changetype<Caller>(run.request.callers).authenticator, Phase.Challenge);
  return asChallenge(run, startFilter(run));
}

function afterWake(run: ChainRun, wake: Wake): Verdict | null {
  if (run.awaitedPart) {
    const shown = resumeBody(run, wake);
    if (!shown || !shown.allows) return shown;
    return proceed(run, run.phase === Phase.Chain ? runSteps(run, null) : shown);
  }
  const answered = resumeFilter(run, wake);
  if (!answered || run.phase === Phase.Challenge) return asChallenge(run, answered);
  const isInChain = run.phase === Phase.Chain;
  return proceed(run, isInChain ? runSteps(run, answered) : authenticate(run, answered));
}

/** Starts on a request, or goes on with it after a wake. Null means that it must wait. */
export function runChain(run: ChainRun, wake: Wake | null): Verdict | null {
  const verdict = wake ? afterWake(run, wake) : proceed(run, carryOut(run));
  if (!verdict) {
    run.copyCachedIdentity();
    // Which chain will run is not known yet, and the host shows each chunk only once.
    if (run.phase === Phase.Authentication) run.keepBody(run.plan.bodyLimit);
  }
  if (!exhausted()) return verdict;
  if (isAmbiguous()) return refusalOfBody(bodyFault());
  return Verdict.abort(isInDoubt() ? Outcome.IncompleteClaims : Outcome.Exhausted);
}
