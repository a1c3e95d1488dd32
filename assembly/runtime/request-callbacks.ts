// What happens as a request's headers, body and trailers arrive.

import { applyVerdict, commit, Progress } from "../chain/apply-verdict";
import { ChainRun, Wait } from "../chain/chain-run";
import { runChain } from "../chain/course";
import { Edits } from "../chain/edits";
import { mcpOps } from "../chain/mcp-ops";
import { discard, pausedInContext, resume } from "../chain/paused";
import { addResponseHeaders } from "../chain/rule-response-headers";
import { Verdict } from "../chain/verdict";
import { Wake, WakeKind } from "../chain/wake";
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { Outcome } from "../format/outcome";
import { DataStatus, HeaderMap, HeadersStatus, readHeaders, TrailersStatus } from "../host/stream";
import { resetArena } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { EMPTY, MISSING, Slice } from "../memory/slice";
import { admit, admitTrailers } from "../policy/arrival";
import { admitChunk, noteChunk, settleBodyMethods, watchBody } from "../policy/body-method";
import { Decision, decide } from "../policy/decision";
import { refuse, responseOf } from "../policy/refusal";
import { report } from "../policy/report";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { noteOpenStream, rootOfOpenStream, takeRootOf, UNKNOWN_ROOT } from "./contexts";
import { findPlugin, firstPlugin, Plugin } from "./plugins";

function startChain(
  id: u32,
  plugin: Plugin,
  request: Request,
  decision: Decision,
  hasBody: bool,
  resource: Slice,
): HeadersStatus {
  const run = ChainRun.create(id, plugin, request, decision, hasBody);
  run.resource = resource;
  // The rules are asked again when a list of tools comes back, or a call is refused.
  run.edits.precedesRules = resource !== EMPTY;
  const verdict = runChain(run, null);
  const held = run.body ? HeadersStatus.Stop : HeadersStatus.StopAll;
  return applyVerdict(run, verdict) === Progress.Released ? HeadersStatus.Continue : held;
}

/** For a request that a rule allows, and that needs more than to go on. */
function release(id: u32, plugin: Plugin, request: Request, decision: Decision): Outcome {
  if (!settleBodyMethods(id, request, decision.rule)) return Outcome.MethodInBody;
  const edits = Edits.create(request, plugin.policy.headerRoles);
  if (!addResponseHeaders(edits.response, request, decision)) return Outcome.HeaderError;
  const added = decision.headers;
  if (added) edits.setAll(added);
  const outcome = commit(edits, plugin.withholders);
  if (outcome === Outcome.Allow) edits.response.keepFor(id);
  return outcome;
}

export function onHeaders(id: u32, endOfStream: bool): HeadersStatus {
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const plugin = findPlugin(takeRootOf(id));
  const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Request));
  if (!plugin || !headers) {
    refuse(Outcome.HostFailure, null);
    return HeadersStatus.StopAll;
  }
  if (!endOfStream) noteOpenStream(id, plugin.id);
  const policy = plugin.policy;
  const request = Request.create(headers);
  request.hasVerifiedPeer = policy.hasVerifiedPeers;
  const admitted = admit(policy, request);
  const decision = admitted === Outcome.Allow ? decide(policy, request) : Decision.create(admitted);
  const shadows = plugin.shadows;
  if (shadows && decision.rule && !decision.isPending)
    shadows.observe(policy, request, headers, decision.ruleNumber);
  if (!endOfStream && policy.watchesBodies && decision.letsIn)
    watchBody(id, policy, request, decision);
  const resource = plugin.mcp ? mcpOps().resourceOf(plugin, request) : EMPTY;
  if (decision.outcome === Outcome.Filters || resource)
    return startChain(id, plugin, request, decision, !endOfStream, resource);
  const rule = decision.rule;
  if (rule && decision.outcome === Outcome.Allow) {
    if (rule.editsMessages || plugin.withholders || request.bodyMethods)
      decision.outcome = release(id, plugin, request, decision);
  }
  if (decision.outcome === Outcome.Allow) {
    inline.always(report(policy, null, Outcome.Allow, rule, EMPTY));
    return HeadersStatus.Continue;
  }
  const response = responseOf(request, decision, decision.outcome);
  report(policy, null, decision.outcome, rule, EMPTY);
  refuse(decision.outcome, rule, EMPTY, response);
  return HeadersStatus.StopAll;
}

/** Goes on with a request of which more body has come. */
function afterBody(run: ChainRun): Progress {
  return applyVerdict(
    run,
    run.wait === Wait.Body ? runChain(run, Wake.create(WakeKind.Body)) : null,
  );
}

/**
 * The host shows each chunk only once, so it is kept even while an earlier filter is still waiting.
 * The result is never StopIterationAndBuffer: after that, one large chunk can earn Envoy's 413 before
 * we see it, and before Envoy 1.40 a request that resumes loses its next chunk.
 */
export function onBody(id: u32, chunkBytes: i32, endOfStream: bool): DataStatus {
  const run = pausedInContext(id);
  const body = run && run.wait !== Wait.Eviction ? run.body : null;
  const isKeptWhole = body ? body.keepsAllOf(chunkBytes) : false;
  if (!isKeptWhole && !admitChunk(id, chunkBytes)) return DataStatus.StopAndWatermark;
  if (!run) return DataStatus.Continue;
  if (!body || !body.wantsMore) return DataStatus.StopAndWatermark;
  resume(run);
  const chunk = body.gather(chunkBytes, endOfStream);
  if (isKeptWhole) noteChunk(id, chunk);
  const progress =
    chunk !== MISSING && !exhausted()
      ? afterBody(run)
      : applyVerdict(run, Verdict.abort(exhausted() ? Outcome.Exhausted : Outcome.HostFailure));
  return progress === Progress.Released ? DataStatus.Continue : DataStatus.StopAndWatermark;
}

/** If the stream's plugin is no longer known, every plugin has its say. */
function cleanTrailers(id: u32): bool {
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const root = rootOfOpenStream(id);
  let plugin = firstPlugin();
  while (plugin) {
    if ((root === UNKNOWN_ROOT || root === plugin.id) && !admitTrailers(plugin.policy))
      return false;
    plugin = plugin.next;
  }
  return !exhausted();
}

export function onTrailers(id: u32): TrailersStatus {
  const run = pausedInContext(id);
  if (!cleanTrailers(id)) {
    if (run) discard(run);
    refuse(Outcome.HostFailure, null);
    return TrailersStatus.Stop;
  }
  if (!run) return TrailersStatus.Continue;
  const body = run.body;
  if (!body || run.wait === Wait.Eviction) return TrailersStatus.Stop;
  resume(run);
  body.ended = true;
  return afterBody(run) === Progress.Released ? TrailersStatus.Continue : TrailersStatus.Stop;
}
