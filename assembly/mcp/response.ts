import { CONTENT_LENGTH } from "../chain/body";
import { HttpStatus } from "../format/http-status";
import { MAX_ARENA_BYTES, MAX_STEPS, MAX_TOOL_LIST_BYTES } from "../format/limits";
import {
  DataStatus,
  HeaderMap,
  HeadersStatus,
  HostBuffer,
  readBuffer,
  readHeaders,
  removeHeader,
  replaceResponseChunk,
  sendLocalReply,
} from "../host/stream";
import { resetArena } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { indexOf, NOT_FOUND } from "../memory/search";
import { after, between, EMPTY, literal, MISSING, Slice, sizeOf } from "../memory/slice";
import { CONTENT_TYPE, isCompressed, joinedInLowerCase } from "../request/body-format";
import { HeaderList, statusOf } from "../wire/header-list";
import { StreamEvent } from "./events";
import { dropListing, Listing, listingOf } from "./listings";
import { jsonRpcError } from "./refusal";
import { withToolsKept } from "./tool-list";

// Filters the lists of tools in a response, as it passes. A message is held only until its own end.

const EVENT_STREAM = literal("text/event-stream");
const ETAG = literal("etag");
const UNREADABLE_LIST = literal("The gateway could not read the server's list of tools");
const DETAILS = literal("celgate_compressed_tool_list");
/** JSON-RPC's "internal error". */
const INTERNAL_ERROR = -32603;
/** The held text, its parts and their copies. */
const RESPONSE_ARENA_BYTES = 8 * MAX_TOOL_LIST_BYTES;

let current = changetype<Listing>(0);

function isOffered(name: Slice): bool {
  return current.offers(name);
}

function mayHoldList(status: i32): bool {
  return status < HttpStatus.MultipleChoices && status !== HttpStatus.Accepted;
}

function failureOf(listing: Listing): Slice {
  return jsonRpcError(listing.id, INTERNAL_ERROR, UNREADABLE_LIST);
}

function filteredJson(listing: Listing, text: Slice): Slice {
  const kept = withToolsKept(text, isOffered);
  return kept === MISSING ? failureOf(listing) : kept;
}

function filteredEvent(listing: Listing, text: Slice): Slice {
  const event = StreamEvent.parse(text);
  const data = event.data;
  const kept = sizeOf(data) > 0 ? filteredJson(listing, data) : data;
  return kept === data ? text : event.withData(kept);
}

/** Takes the next piece of a message, and writes the message if that ends it. */
function take(listing: Listing, piece: Slice, isLast: bool, out: Buffer): void {
  const isWhole = isLast && sizeOf(listing.held) === 0;
  if (!listing.isDropping && !isWhole && !listing.hold(piece)) {
    listing.isDropping = true;
    listing.dropHeld();
    if (listing.isStream) out.text("data: ");
    out.append(failureOf(listing)).text("\n\n");
  }
  if (!isLast) return;
  const text = isWhole ? piece : listing.held;
  if (!listing.isDropping && sizeOf(text) > 0)
    out.append(listing.isStream ? filteredEvent(listing, text) : filteredJson(listing, text));
  listing.dropHeld();
  listing.isDropping = !listing.isStream;
}

function filteredChunk(listing: Listing, chunk: Slice, endOfStream: bool): Slice {
  const out = Buffer.create(sizeOf(chunk));
  for (let rest = chunk; sizeOf(rest) > 0; ) {
    const end = listing.isStream ? listing.eventEnds.endIn(rest) : listing.nesting.endIn(rest);
    const size = end === NOT_FOUND ? sizeOf(rest) : end;
    take(listing, between(rest, 0, size), end !== NOT_FOUND, out);
    rest = after(rest, size);
  }
  if (endOfStream) take(listing, EMPTY, true, out);
  return out.bytes;
}

export function onListingChunk(id: u32, size: i32, endOfStream: bool): DataStatus {
  const listing = listingOf(id);
  if (!listing) return DataStatus.Continue;
  resetArena(RESPONSE_ARENA_BYTES, i32.MAX_VALUE);
  current = listing;
  const chunk = readBuffer(HostBuffer.ResponseBody, 0, size);
  const filtered = chunk === MISSING ? EMPTY : filteredChunk(listing, chunk, endOfStream);
  const isReplaced = replaceResponseChunk(size, exhausted() ? EMPTY : filtered);
  if (endOfStream) dropListing(id);
  return isReplaced ? DataStatus.Continue : DataStatus.Discard;
}

export function onListingHeaders(id: u32, endOfStream: bool): HeadersStatus {
  const listing = listingOf(id);
  if (!listing) return HeadersStatus.Continue;
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Response));
  if (endOfStream || (headers && !mayHoldList(statusOf(headers)))) {
    dropListing(id);
    return HeadersStatus.Continue;
  }
  if (!headers || isCompressed(headers) || !removeHeader(HeaderMap.Response, CONTENT_LENGTH)) {
    const failure = failureOf(listing);
    dropListing(id);
    sendLocalReply(HttpStatus.BadGateway, DETAILS, failure, EMPTY);
    return HeadersStatus.StopAll;
  }
  removeHeader(HeaderMap.Response, ETAG);
  listing.isStream = indexOf(joinedInLowerCase(headers, CONTENT_TYPE), EVENT_STREAM) !== NOT_FOUND;
  return HeadersStatus.Continue;
}
