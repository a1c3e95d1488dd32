// When a filter that reads the body has enough of it, and when it gives up waiting.
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { LogLevel, log } from "../host/plugin";
import { Buffer } from "../memory/buffer";
import { literal, MISSING, Slice } from "../memory/slice";
import { Response } from "../policy/response";
import { Body } from "./body";
import { ChainRun } from "./chain-run";
import { tickTime } from "./clock";
import { Filter } from "./filter";
import { Verdict } from "./verdict";

const EXPECT = literal("expect");
const TOO_LARGE = literal("Payload Too Large");

// What can keep a body from ever coming, by the names of the settings.
const AWAITS_CONTINUE = literal("proxy_100_continue");
const NEVER_BEGAN = literal("allow_on_headers_stop_iteration");
const STOPPED = literal("initial_stream_window_size,per_connection_buffer_limit_bytes");
const STREAMS = literal("allowPartial");

/** For a gRPC stream in which the server speaks first. */
const FIRST_MESSAGE_MILLISECONDS = 400;
/** Many clients send the body unasked after one second. */
const CONTINUE_MILLISECONDS = 2000;
const WARNING_MILLISECONDS = 60_000;

let nextWarningAt: i64 = 0;

/** The refusal of a body that is too long for this filter, if it is known to be. */
export function refusalOfSize(body: Body, filter: Filter): Verdict | null {
  if (filter.acceptsPartialBody || max(i64(body.size), body.declared) <= filter.bodyLimit)
    return null;
  return Verdict.abort(
    Outcome.BodyTooLarge,
    Response.create(HttpStatus.ContentTooLarge, TOO_LARGE),
  );
}

/** A filter that needs the whole body waits for its end, whatever the client says that it sends. */
export function hasEnough(run: ChainRun, body: Body, filter: Filter): bool {
  if (body.ended) return true;
  return (
    filter.acceptsPartialBody &&
    (body.size >= filter.bodyLimit || body.hasFirstMessage || (run.isSilent && body.size === 0))
  );
}

function isSilentStream(body: Body, filter: Filter): bool {
  return body.isStream && body.size === 0 && filter.acceptsPartialBody;
}

/** Envoy answers `expect` itself and removes it, unless the listener has `proxy_100_continue`. */
function awaitsContinue(run: ChainRun, body: Body): bool {
  return body.size === 0 && run.request.headers.get(EXPECT) !== MISSING;
}

/** Whether a request that waits for its body should stop waiting. */
export function hasWaitedLongEnough(run: ChainRun): bool {
  const body = changetype<Body>(run.body);
  const filter = run.bodyReader;
  let patience = filter.bodyIdleMilliseconds;
  if (isSilentStream(body, filter)) patience = FIRST_MESSAGE_MILLISECONDS;
  else if (awaitsContinue(run, body)) patience = min(patience, CONTINUE_MILLISECONDS);
  return tickTime() - run.waitingSince >= patience;
}

function suspectOf(run: ChainRun, body: Body): Slice {
  if (awaitsContinue(run, body)) return AWAITS_CONTINUE;
  if (body.isStream && !run.awaitedPart && !run.bodyReader.acceptsPartialBody) return STREAMS;
  return body.size === 0 ? NEVER_BEGAN : STOPPED;
}

function warn(filter: Filter, suspect: Slice): void {
  if (tickTime() < nextWarningAt) return;
  nextWarningAt = tickTime() + WARNING_MILLISECONDS;
  const message = Buffer.create().text("celgate gave up on a request's body for the ");
  message.text(filter.name ? "filter " : "rules").append(filter.name);
  message.text("; unless the client stalled, check ").append(suspect);
  log(LogLevel.Warn, message.bytes);
}

/** The filter's verdict on a request that has waited long enough, or null if the filter can run. */
export function endBodyWait(run: ChainRun): Verdict | null {
  const body = changetype<Body>(run.body);
  const filter = run.bodyReader;
  if (isSilentStream(body, filter)) {
    run.isSilent = true;
    return null;
  }
  const suspect = suspectOf(run, body);
  const status =
    suspect === AWAITS_CONTINUE ? HttpStatus.ExpectationFailed : HttpStatus.RequestTimeout;
  const verdict = Verdict.abort(Outcome.BodyTimeout, Response.create(status));
  verdict.hint = suspect;
  warn(filter, suspect);
  return verdict;
}
