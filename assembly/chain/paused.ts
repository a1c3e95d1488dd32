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
import { ChainRun, Wait } from "./chain-run";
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

const byContext = Registry.reserve<ChainRun>();
const byToken = Registry.reserve<ChainRun>();
/** The contexts of the requests that can go on. */
const turns = Queue.reserve();

function roomOf(run: ChainRun): Room {
  if (run.wait === Wait.Eviction) return evicted;
  return run.body ? withBody : withoutBody;
}

function list(run: ChainRun): void {
  roomOf(run).free -= run.region.held;
  byContext.add(run.id, run);
  if (run.wait === Wait.Callout) byToken.add(run.awaited, run);
}

function unlist(run: ChainRun): void {
  roomOf(run).free += run.region.held;
  byContext.take(run.id);
  if (run.wait === Wait.Callout) byToken.take(run.awaited);
}

/** Lines a request up to be resumed by `takeTurns`. */
export function giveTurn(run: ChainRun): void {
  if (run.hasTurn) return;
  run.hasTurn = true;
  if (turns.isEmpty) tickEvery(HURRIED_TICK_MILLISECONDS);
  turns.push(run.id);
}

let signalled: u32 = 0;

/** Lines up every request that awaits this subject. */
export function signal<T>(subject: T): void {
  signalled = changetype<u32>(subject);
  byContext.forEach((_id: u32, run: ChainRun): void => {
    if (run.wait === Wait.Signal && run.awaited === signalled) giveTurn(run);
  });
}

export function anyHasTurn(): bool {
  return !turns.isEmpty;
}

export function nextInTurn(): ChainRun | null {
  while (!turns.isEmpty) {
    const run = byContext.get(turns.shift());
    if (!run || !run.hasTurn) continue;
    run.hasTurn = false;
    return run;
  }
  return null;
}

/** Stalled requests rank by how long they have waited, and above the others, which rank by size. */
function evictionRank(run: ChainRun): i64 {
  const waited = tickTime() - run.waitingSince;
  const isStalled = waited >= STALLED_MILLISECONDS && (!run.body || run.wait === Wait.Body);
  return isStalled ? i64(u32.MAX_VALUE) + waited : i64(run.region.held);
}

let crowded = withBody;
let victim: ChainRun | null = null;

function nominate(_id: u32, run: ChainRun): void {
  const other = victim;
  if (roomOf(run) === crowded && (!other || evictionRank(run) > evictionRank(other))) victim = run;
}

/** The refusal waits for a turn: sent now, it would make Envoy drop the current request's data. */
function evictFrom(room: Room): void {
  crowded = room;
  victim = null;
  byContext.forEach(nominate);
  const run = changetype<ChainRun>(victim);
  unlist(run);
  run.wait = Wait.Eviction;
  list(run);
  giveTurn(run);
}

/**
 * Parks a request and its arena until `resume`. If memory is short, a stalled or large request makes way,
 * so that nobody can lock newcomers out. Returns false if even those that made way have no room.
 */
export function pause(run: ChainRun): bool {
  const room = roomOf(run);
  if (room.free < isize(arenaBytes()) && evicted.free <= 0) return false;
  run.edits.hasPaused = true;
  run.region = suspendArena();
  list(run);
  if (run.wait === Wait.Turn) giveTurn(run);
  while (room.free < 0) evictFrom(room);
  return true;
}

/** Makes its arena the current one again. Each stretch of work gets its own steps. */
export function resume(run: ChainRun): void {
  unlist(run);
  resumeArena(run.region, MAX_STEPS + run.bodyLimit);
}

export function discard(run: ChainRun): void {
  unlist(run);
  freeRegion(run.region);
}

export function pausedInContext(id: u32): ChainRun | null {
  return byContext.size > 0 ? byContext.get(id) : null;
}

export function pausedForToken(token: u32): ChainRun | null {
  return byToken.get(token);
}

export function forEachPaused(visit: (id: u32, run: ChainRun) => void): void {
  byContext.forEach(visit);
}
