// The requests whose responses may hold a list of tools. Each keeps its arena until its response ends, since the
// rules are asked about each tool with that request's headers and identity.

import { jsonOf } from "../cel/json-writer";
import { NULL, stringValue } from "../cel/value";
import { ChainRun } from "../chain/chain-run";
import { MAX_LISTING_BYTES, MAX_STEPS, MAX_TOOL_LIST_BYTES } from "../format/limits";
import { useContext } from "../host/plugin";
import { create, freeRegion, Region, resumeArena, suspendArena } from "../memory/arena";
import { exhausted, stepsLeft } from "../memory/budget";
import { Registry } from "../memory/registry";
import { copyOf, copyTo, Slice, sizeOf, sliceAt } from "../memory/slice";
import { EventEnds } from "./events";
import { Probe } from "./probe";
import { Nesting } from "./raw-json";

/** Enough for a thousand tools under a thousand rules. The tools that come after that are left out. */
const STEPS_PER_LISTING = 10 * MAX_STEPS;

/** It lives outside the arena. */
@unmanaged
export class Listing {
  /** The reply is an event stream. It is known once the response's headers have come. */
  isStream: bool;
  /** A JSON reply has ended, or the message at hand is too long. What comes of it is dropped. */
  isDropping: bool;
  nesting: Nesting;
  eventEnds: EventEnds;
  /** The JSON text of the request's id. */
  id: Slice;
  probe: Probe;
  region: Region;
  /** It is a GET that resumes a stream, which may stay open for hours. */
  isResumed: bool;
  /** What is left for the rules to do, over all its tools. */
  steps: i64;
  /** The start of a message whose end has not come. */
  private heldStart: usize;
  private heldSize: i32;
  private capacity: i32;
  /** Its share of `taken`. */
  private counted: isize;

  get held(): Slice {
    return sliceAt(this.heldStart, this.heldSize);
  }

  /** Returns false if there is no room. */
  hold(piece: Slice): bool {
    const size = this.heldSize + sizeOf(piece);
    if (size > MAX_TOOL_LIST_BYTES) return false;
    if (size > this.capacity) {
      if (!hasRoom(this.isResumed)) return false;
      this.capacity = min(2 * size, MAX_TOOL_LIST_BYTES);
      this.heldStart = this.heldStart
        ? heap.realloc(this.heldStart, this.capacity)
        : heap.alloc(this.capacity);
      this.recount();
    }
    copyTo(this.heldStart + this.heldSize, piece);
    this.heldSize = size;
    return true;
  }

  dropHeld(): void {
    if (this.heldStart) heap.free(this.heldStart);
    this.heldStart = 0;
    this.heldSize = 0;
    this.capacity = 0;
    this.recount();
  }

  recount(bytes: isize = isize(this.region.held) + this.capacity): void {
    if (this.isResumed) takenByStreams += bytes - this.counted;
    else takenByLists += bytes - this.counted;
    this.counted = bytes;
  }

  /** Whether the caller could call this tool with some arguments. */
  offers(name: Slice): bool {
    if (!hasRoom(this.isResumed) || this.steps < 0) return false;
    const outer = suspendArena();
    const stepsOutside = i32(stepsLeft());
    resumeArena(this.region, i32(this.steps));
    this.probe.call(stringValue(copyOf(name)));
    const mayCall = this.probe.mayGetIn();
    this.steps = exhausted() ? -1 : stepsLeft();
    this.region = suspendArena();
    resumeArena(outer, stepsOutside);
    this.recount();
    return mayCall;
  }
}

const listings = Registry.reserve<Listing>();
// Streams have a budget of their own, so that they cannot keep a list from anybody.
let takenByLists: isize = 0;
let takenByStreams: isize = 0;

export function hasRoom(isResumed: bool): bool {
  return (isResumed ? takenByStreams : takenByLists) < MAX_LISTING_BYTES;
}

/** Takes the current arena. */
export function keepListing(run: ChainRun, isResumed: bool): void {
  run.copyCachedIdentity();
  const listing = changetype<Listing>(heap.alloc(offsetof<Listing>()));
  memory.fill(changetype<usize>(listing), 0, offsetof<Listing>());
  const content = run.request.content;
  const id = content ? content.id : null;
  listing.id = jsonOf(id ? id : NULL);
  listing.probe = Probe.of(run);
  listing.nesting = create<Nesting>();
  listing.eventEnds = create<EventEnds>();
  listing.isResumed = isResumed;
  listing.steps = STEPS_PER_LISTING;
  listing.region = suspendArena();
  listing.recount();
  listings.add(run.id, listing);
}

export function listingOf(id: u32): Listing | null {
  return listings.size > 0 ? listings.get(id) : null;
}

export function dropListing(id: u32): void {
  const listing = listings.take(id);
  if (!listing) return;
  listing.dropHeld();
  listing.recount(0);
  freeRegion(listing.region);
  heap.free(changetype<usize>(listing));
}

export function sweepListings(): void {
  listings.forEach((id: u32, _listing: Listing): void => {
    if (!useContext(id)) dropListing(id);
  });
}
