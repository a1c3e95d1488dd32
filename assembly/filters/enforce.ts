// What happens as a request's headers, body and trailers arrive.

import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { Outcome } from "../format/outcome";
import { DataStatus, HeaderMap, HeadersStatus, readHeaders, TrailersStatus } from "../host/stream";
import { resetArena } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { EMPTY } from "../memory/slice";
import { admit } from "../policy/arrival";
import { Decision, decide } from "../policy/decision";
import { refuse } from "../policy/refusal";
import { report } from "../policy/report";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { gather, hasGatheredEnough, startGathering } from "./body";
import { Edits } from "./edits";
import { pausedInContext, resume } from "./paused";
import { findPlugin, Plugin } from "./plugins";
import { runChain } from "./run";
import { Progress, settle } from "./settle";
import { Stream, Wait } from "./stream";
import { Verdict } from "./verdict";

// The host creates a stream's context just before it hands over the headers.
let newestContext: u32 = 0;
let newestParent: u32 = 0;

export function noteContext(id: u32, parent: u32): void {
  newestContext = id;
  newestParent = parent;
}

function startChain(
  id: u32,
  plugin: Plugin,
  request: Request,
  decision: Decision,
  hasBody: bool,
): HeadersStatus {
  const stream = Stream.create(
    id,
    plugin.policy,
    request,
    decision,
    plugin.chains.at(decision.ruleNumber),
    Edits.create(request, plugin.logins),
    hasBody,
  );
  if (startGathering(stream)) {
    stream.wait = Wait.Body;
    settle(stream, null);
    return HeadersStatus.Stop;
  }
  return settle(stream, runChain(stream, null)) === Progress.Released
    ? HeadersStatus.Continue
    : HeadersStatus.StopAll;
}

function release(plugin: Plugin, request: Request, added: HeaderList | null): bool {
  if (!added && !plugin.logins) return true;
  const edits = Edits.create(request, plugin.logins);
  if (added) edits.setAll(added);
  return edits.commit();
}

export function onHeaders(id: u32, endOfStream: bool): HeadersStatus {
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const plugin = id === newestContext ? findPlugin(newestParent) : null;
  const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Request));
  if (!plugin || !headers) {
    refuse(Outcome.HostFailure, null);
    return HeadersStatus.StopAll;
  }
  const request = Request.create(headers);
  const admitted = admit(plugin.policy, request);
  const decision =
    admitted === Outcome.Allow ? decide(plugin.policy, request) : Decision.create(admitted);
  const shadows = plugin.shadows;
  if (shadows && decision.rule) shadows.observe(plugin.policy, request, decision.ruleNumber);
  if (decision.outcome === Outcome.Filters)
    return startChain(id, plugin, request, decision, !endOfStream);
  if (decision.outcome === Outcome.Allow && !release(plugin, request, decision.headers))
    decision.outcome = Outcome.HostFailure;
  report(plugin.policy, request, decision.outcome, decision.rule, EMPTY);
  if (decision.outcome === Outcome.Allow) return HeadersStatus.Continue;
  refuse(decision.outcome, decision.rule);
  return HeadersStatus.StopAll;
}

/**
 * Never StopIterationAndBuffer: after it, one large chunk can earn Envoy's 413 before we see it, and
 * before Envoy 1.40 a request that resumes loses its next chunk.
 */
export function onBody(id: u32, chunkBytes: i32, endOfStream: bool): DataStatus {
  const stream = pausedInContext(id);
  if (!stream) return DataStatus.Continue;
  if (stream.wait !== Wait.Body) return DataStatus.StopAndWatermark;
  resume(stream);
  stream.bodyEnded = endOfStream;
  stream.bodyStarted = true;
  const failed = !gather(stream, chunkBytes) || exhausted();
  if (!failed && !hasGatheredEnough(stream)) {
    stream.wait = Wait.Body;
    settle(stream, null);
    return DataStatus.StopAndWatermark;
  }
  const verdict = failed ? Verdict.abort(Outcome.HostFailure) : runChain(stream, null);
  return settle(stream, verdict) === Progress.Released
    ? DataStatus.Continue
    : DataStatus.StopAndWatermark;
}

export function onTrailers(id: u32): TrailersStatus {
  const stream = pausedInContext(id);
  if (!stream) return TrailersStatus.Continue;
  if (stream.wait !== Wait.Body) return TrailersStatus.Stop;
  resume(stream);
  stream.bodyEnded = true;
  return settle(stream, runChain(stream, null)) === Progress.Released
    ? TrailersStatus.Continue
    : TrailersStatus.Stop;
}
