// Gathers the start of the body before a chain that reads it runs.
import { HostBuffer, readBuffer } from "../host/stream";
import { raiseArenaLimit } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import {
  EMPTY,
  indexOf,
  literal,
  MISSING,
  NOT_FOUND,
  peekAt,
  Slice,
  sizeOf,
  spells,
  startOf,
  startsWith,
} from "../memory/slice";
import { METHOD } from "../request/request";
import { Char, lowerCase } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { Stream } from "./stream";

export const CONTENT_LENGTH = literal("content-length");
const CONTENT_TYPE = literal("content-type");
const CONNECTION = literal("connection");
const UPGRADE = literal("upgrade");
const GRPC = literal("application/grpc");

/** A flag byte and a 32-bit length. */
const GRPC_PREFIX_BYTES = 5;
/** The host's pieces, the growing buffer, and a filter's encoding of it. */
const COPIES_OF_BODY = 8;

/** Its data would come only after the response, so waiting for it would hang. */
function isTunnel(headers: HeaderList): bool {
  if (spells(headers.get(METHOD), "CONNECT")) return true;
  return (
    spells(lowerCase(headers.get(UPGRADE)), "websocket") &&
    indexOf(lowerCase(headers.get(CONNECTION)), UPGRADE) !== NOT_FOUND
  );
}

/** Its client may wait for an answer before it ends the body. */
function isGrpcStream(headers: HeaderList): bool {
  const type = headers.get(CONTENT_TYPE);
  const next = peekAt(type, sizeOf(GRPC));
  return (
    startsWith(type, GRPC) &&
    (next < 0 || next === Char.Plus) &&
    headers.get(CONTENT_LENGTH) === MISSING
  );
}

/** Returns false if there is nothing to wait for. */
export function startGathering(stream: Stream): bool {
  if (!stream.hasBody || stream.chain.bodyLimit === 0) return false;
  if (isTunnel(stream.request.headers)) return false;
  raiseArenaLimit(COPIES_OF_BODY * stream.chain.bodyLimit);
  stream.body = Buffer.create(0);
  stream.mayGoOnWithoutBody = stream.chain.partialBodyDoes && isGrpcStream(stream.request.headers);
  return true;
}

export function gathered(stream: Stream): Slice {
  const body = stream.body;
  return body ? body.bytes : EMPTY;
}

/** Copies the chunk at hand, up to one byte past the limit. Returns false if the host refuses. */
export function gather(stream: Stream, chunkBytes: i32): bool {
  const body = changetype<Buffer>(stream.body);
  const fresh = readBuffer(
    HostBuffer.RequestBody,
    0,
    min(chunkBytes, stream.chain.bodyLimit + 1 - body.size),
  );
  body.append(fresh);
  return fresh !== MISSING;
}

export function hasGatheredEnough(stream: Stream): bool {
  const body = gathered(stream);
  if (stream.bodyEnded || sizeOf(body) > stream.chain.bodyLimit) return true;
  if (sizeOf(body) === stream.chain.bodyLimit && stream.chain.partialBodyDoes) return true;
  if (sizeOf(body) < GRPC_PREFIX_BYTES || !isGrpcStream(stream.request.headers)) return false;
  return bswap(load<u32>(startOf(body) + 1)) <= u32(sizeOf(body) - GRPC_PREFIX_BYTES);
}
