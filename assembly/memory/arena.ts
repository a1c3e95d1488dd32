import { exhaust, grantSteps, stepsLeft } from "./budget";

const CHUNK_BYTES: usize = 16 << 10;
const SMALL_CHUNK_BYTES: usize = 1 << 10;
const ALIGNMENT: usize = 8;

@unmanaged
class Chunk {
  previous: Chunk | null;
  size: usize;

  get start(): usize {
    return changetype<usize>(this) + offsetof<Chunk>();
  }
}

/** An arena that was set aside, with all that lives in it. */
@unmanaged
export class Region {
  newest: Chunk | null;
  top: usize;
  end: usize;
  held: usize;
  limit: usize;
}

let newest: Chunk | null = null;
let top: usize = 0;
let end: usize = 0;
let held: usize = 0;
let limit: usize = 0;
let chunkBytes = CHUNK_BYTES;

/** Gives memory of the current arena, which is not cleared. */
export function allocate(size: usize): usize {
  const start = top;
  const aligned = (size + ALIGNMENT - 1) & ~(ALIGNMENT - 1);
  if (aligned > end - start) return allocateInNewChunk(aligned);
  top = start + aligned;
  return start;
}

function allocateInNewChunk(size: usize): usize {
  const capacity = max(size, chunkBytes);
  const chunk = changetype<Chunk>(heap.alloc(offsetof<Chunk>() + capacity));
  chunk.previous = newest;
  chunk.size = capacity;
  newest = chunk;
  held += capacity;
  if (held > limit) exhaust();
  if (capacity - size >= end - top) {
    top = chunk.start + size;
    end = chunk.start + capacity;
  }
  return chunk.start;
}

export function allocateZeroed(size: usize): usize {
  const start = inline.always(allocate(size));
  let at: usize = 0;
  for (; at + sizeof<v128>() <= size; at += sizeof<v128>()) v128.store(start + at, i64x2.splat(0));
  for (; at < size; at += sizeof<u64>()) store<u64>(start + at, 0);
  return start;
}

/** A record with every field zero. */
export function create<T>(): T {
  return changetype<T>(allocateZeroed(offsetof<T>()));
}

function freeChunks(first: Chunk | null): void {
  for (let chunk = first; chunk; ) {
    const previous = chunk.previous;
    heap.free(changetype<usize>(chunk));
    chunk = previous;
  }
}

/** Frees all that was allocated, and starts a new budget. */
export function resetArena(byteLimit: i32, steps: i32): void {
  limit = byteLimit;
  grantSteps(steps);
  if (held === CHUNK_BYTES) {
    top = changetype<Chunk>(newest).start;
    return;
  }
  freeChunks(newest);
  forget();
}

/** Makes room to report a failure, even one that came of running out. */
export function liftBudget(): void {
  limit = usize.MAX_VALUE;
  grantSteps(i32.MAX_VALUE);
}

function forget(): void {
  newest = null;
  top = 0;
  end = 0;
  held = 0;
}

/** Hands the arena's contents to the caller, who must resume or free them. */
export function suspendArena(): Region {
  return suspendInto(create<Region>());
}

function suspendInto(region: Region): Region {
  region.newest = newest;
  region.top = top;
  region.end = end;
  region.held = held;
  region.limit = limit;
  forget();
  return region;
}

/** Frees the current arena, and carries on in one that was set aside. */
export function resumeArena(region: Region, steps: i32): void {
  freeChunks(newest);
  newest = region.newest;
  top = region.top;
  end = region.end;
  held = region.held;
  limit = region.limit;
  grantSteps(steps);
}

/**
 * Sets the current arena aside and starts one in small chunks, for something that is to outlast the
 * request. `leaveSideArena` must follow before any host call.
 */
export function enterSideArena(): Region {
  const outer = suspendArena();
  chunkBytes = SMALL_CHUNK_BYTES;
  return outer;
}

/** Returns the side arena, for the caller to free. */
export function leaveSideArena(outer: Region): Region {
  const side = suspendArena();
  chunkBytes = CHUNK_BYTES;
  resumeArena(outer, i32(max(stepsLeft(), -1)));
  return side;
}

const SET_ASIDE = changetype<Region>(memory.data(offsetof<Region>()));
let stepsSetAside: i32 = 0;

/** Starts an arena and a budget whose use leaves no mark on the current ones. It does not nest. */
export function enterScratchArena(byteLimit: i32, steps: i32): void {
  stepsSetAside = i32(max(stepsLeft(), -1));
  suspendInto(SET_ASIDE);
  resetArena(byteLimit, steps);
}

/** If it `keeps`, what was allocated meanwhile lasts as long as the arena that was set aside. */
export function leaveScratchArena(keeps: bool): void {
  let oldest = newest;
  while (oldest && oldest.previous) oldest = oldest.previous;
  if (keeps && oldest) {
    oldest.previous = SET_ASIDE.newest;
    SET_ASIDE.newest = newest;
    SET_ASIDE.held += held;
    forget();
  }
  resumeArena(SET_ASIDE, stepsSetAside);
}

export function raiseArenaLimit(bytes: i32): void {
  limit += bytes;
}

export function arenaBytes(): usize {
  return held;
}

export function freeRegion(region: Region): void {
  freeChunks(region.newest);
}
