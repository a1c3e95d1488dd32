// When a filter that reads the body has enough of it, and when it gives up waiting.
import { HttpStatus } from "../format/http-status";
import { Outcome } from "../format/outcome";
import { LogLevel, log } from "../host/plugin";
import { Buffer } from "../memory/buffer";
import { literal, MISSING, Slice } from "../memory/slice";
import { Response } from "../policy/response";
import { Body } from "./body";
import { Stream } from "./chain-run";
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
  if (filter.partialBodyDoes || max(i64(body.size), body.declared) <= filter.bodyLimit) return null;
  return Verdict.abort(
    Outcome.BodyTooLarge,
    Response.create(HttpStatus.ContentTooLarge, TOO_LARGE),
  );
}

/** A filter that needs the whole body waits for its end, whatever the client says that it sends. */
export function hasEnough(stream: Stream, body: Body, filter: Filter): bool {
  if (body.ended) return true;
  return (
    filter.partialBodyDoes &&
    (body.size >= filter.bodyLimit || body.hasFirstMessage || (stream.isSilent && body.size === 0))
  );
}

function isSilentStream(body: Body, filter: Filter): bool {
  return body.isStream && body.size === 0 && filter.partialBodyDoes;
}

/** Envoy answers `expect` itself and removes it, unless the listener has `proxy_100_continue`. */
function awaitsContinue(stream: Stream, body: Body): bool {
  return body.size === 0 && stream.request.headers.get(EXPECT) !== MISSING;
}

/** For a request that waits for its body. */
export function hasWaitedLongEnough(stream: Stream): bool {
  const body = changetype<Body>(stream.body);
  const filter = stream.use.filter;
  let patience = filter.bodyIdleMilliseconds;
  if (isSilentStream(body, filter)) patience = FIRST_MESSAGE_MILLISECONDS;
  else if (awaitsContinue(stream, body)) patience = min(patience, CONTINUE_MILLISECONDS);
  return tickTime() - stream.waitingSince >= patience;
}

function suspectOf(stream: Stream, body: Body): Slice {
  if (awaitsContinue(stream, body)) return AWAITS_CONTINUE;
  if (body.isStream && !stream.use.filter.partialBodyDoes) return STREAMS;
  return body.size === 0 ? NEVER_BEGAN : STOPPED;
}

function warn(filter: Filter, suspect: Slice): void {
  if (tickTime() < nextWarningAt) return;
  nextWarningAt = tickTime() + WARNING_MILLISECONDS;
  const message = Buffer.create().text("celgate gave up on a request's body for the filter ");
  message.append(filter.name).text("; unless the client stalled, check ").append(suspect);
  log(LogLevel.Warn, message.bytes);
}

/** The filter's verdict on a request that has waited long enough, or null if the filter can run. */
export function endBodyWait(stream: Stream): Verdict | null {
  const body = changetype<Body>(stream.body);
  const filter = stream.use.filter;
  if (isSilentStream(body, filter)) {
    stream.isSilent = true;
    return null;
  }
  const suspect = suspectOf(stream, body);
  const status =
    suspect === AWAITS_CONTINUE ? HttpStatus.ExpectationFailed : HttpStatus.RequestTimeout;
  const verdict = Verdict.abort(Outcome.BodyTimeout, Response.create(status));
  verdict.hint = suspect;
  warn(filter, suspect);
  return verdict;
}
