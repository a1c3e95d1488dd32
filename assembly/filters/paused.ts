// The requests that are waiting. Each keeps its arena, so that nothing needs copying.
import { MAX_PAUSED_BYTES, MAX_STEPS } from "../format/limits";
import { arenaBytes, freeRegion, resumeArena, suspendArena } from "../memory/arena";
import { Registry } from "../memory/registry";
import { Stream, Wait } from "./stream";

const byContext = Registry.reserve<Stream>();
const byToken = Registry.reserve<Stream>();

let pausedBytes: usize = 0;

/** Returns false if there is no room for it. */
export function pause(stream: Stream): bool {
  if (pausedBytes + arenaBytes() > usize(MAX_PAUSED_BYTES)) return false;
  stream.region = suspendArena();
  pausedBytes += stream.region.held;
  byContext.add(stream.id, stream);
  if (stream.wait === Wait.Callout) byToken.add(stream.token, stream);
  return true;
}

function unlist(stream: Stream): void {
  pausedBytes -= stream.region.held;
  byContext.take(stream.id);
  if (stream.wait === Wait.Callout) byToken.take(stream.token);
}

/** Makes its arena the current one again. Each stretch of work gets its own steps. */
export function resume(stream: Stream): void {
  unlist(stream);
  stream.wait = Wait.None;
  resumeArena(stream.region, MAX_STEPS + stream.chain.bodyLimit);
}

export function discard(stream: Stream): void {
  unlist(stream);
  freeRegion(stream.region);
}

export function pausedInContext(id: u32): Stream | null {
  return byContext.size > 0 ? byContext.get(id) : null;
}

export function pausedForToken(token: u32): Stream | null {
  return byToken.get(token);
}

export function forEachPaused(visit: (id: u32, stream: Stream) => void): void {
  byContext.forEach(visit);
}

/** Whether some request waits for something that may never come. A callout always ends. */
export function anyWaitsWithoutCallout(): bool {
  return byContext.size > byToken.size;
}
