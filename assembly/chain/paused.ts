// The requests that are waiting. Each keeps its arena, so that nothing needs copying.
import {
  MAX_EVICTED_BYTES,
  MAX_PAUSED_BODY_BYTES,
  MAX_PAUSED_BYTES,
  MAX_STEPS,
} from "../format/limits";
import { tickEvery } from "../host/plugin";
import { arenaBytes, freeRegion, resumeArena, suspendArena } from "../memory/arena";
import { Queue } from "../memory/queue";
import { Registry } from "../memory/registry";
import { Stream, Wait } from "./chain-run";
import { tickTime } from "./clock";

/** The tick's period while requests wait for their turn. */
export const HURRIED_TICK_MILLISECONDS = 1;
/** A request that has waited this long is the first to go when memory is short. */
const STALLED_MILLISECONDS: i64 = 500;

/** A budget of memory for paused requests. */
@unmanaged
class Room {
  free: isize;

  static reserve(bytes: isize): Room {
    const room = changetype<Room>(heap.alloc(offsetof<Room>()));
    room.free = bytes;
    return room;
  }
}

const withoutBody = Room.reserve(MAX_PAUSED_BYTES);
const withBody = Room.reserve(MAX_PAUSED_BODY_BYTES);
const evicted = Room.reserve(MAX_EVICTED_BYTES);

const byContext = Registry.reserve<Stream>();
const byToken = Registry.reserve<Stream>();
/** The contexts of the requests that can go on. */
const turns = Queue.reserve();

function roomOf(stream: Stream): Room {
  if (stream.wait === Wait.Eviction) return evicted;
  return stream.body ? withBody : withoutBody;
}

function list(stream: Stream): void {
  roomOf(stream).free -= stream.region.held;
  byContext.add(stream.id, stream);
  if (stream.wait === Wait.Callout) byToken.add(stream.token, stream);
}

function unlist(stream: Stream): void {
  roomOf(stream).free += stream.region.held;
  byContext.take(stream.id);
  if (stream.wait === Wait.Callout) byToken.take(stream.token);
}

/** Lines a request up to be resumed by `takeTurns`. */
export function giveTurn(stream: Stream): void {
  if (stream.hasTurn) return;
  stream.hasTurn = true;
  if (turns.isEmpty) tickEvery(HURRIED_TICK_MILLISECONDS);
  turns.push(stream.id);
}

export function anyHasTurn(): bool {
  return !turns.isEmpty;
}

/** Null if no request is in line. */
export function nextInTurn(): Stream | null {
  while (!turns.isEmpty) {
    const stream = byContext.get(turns.shift());
    if (!stream || !stream.hasTurn) continue;
    stream.hasTurn = false;
    return stream;
  }
  return null;
}

/** Stalled requests rank by how long they have waited, and above the others, which rank by size. */
function evictionRank(stream: Stream): i64 {
  const waited = tickTime() - stream.waitingSince;
  const isStalled = waited >= STALLED_MILLISECONDS && (!stream.body || stream.wait === Wait.Body);
  return isStalled ? i64(u32.MAX_VALUE) + waited : i64(stream.region.held);
}

let crowded = withBody;
let victim: Stream | null = null;

function nominate(_id: u32, stream: Stream): void {
  const other = victim;
  if (roomOf(stream) === crowded && (!other || evictionRank(stream) > evictionRank(other)))
    victim = stream;
}

/** The refusal waits for a turn: sent now, it would make Envoy drop the current request's data. */
function evictFrom(room: Room): void {
  crowded = room;
  victim = null;
  byContext.forEach(nominate);
  const stream = changetype<Stream>(victim);
  unlist(stream);
  stream.wait = Wait.Eviction;
  list(stream);
  giveTurn(stream);
}

/**
 * Parks a request and its arena until `resume`. If memory is short, a stalled or large request makes way,
 * so that nobody can lock newcomers out. Returns false if even those that made way have no room.
 */
export function pause(stream: Stream): bool {
  const room = roomOf(stream);
  if (room.free < isize(arenaBytes()) && evicted.free <= 0) return false;
  stream.region = suspendArena();
  list(stream);
  if (stream.wait === Wait.Turn) giveTurn(stream);
  while (room.free < 0) evictFrom(room);
  return true;
}

/** Makes its arena the current one again. Each stretch of work gets its own steps. */
export function resume(stream: Stream): void {
  unlist(stream);
  resumeArena(stream.region, MAX_STEPS + stream.bodyLimit);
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
