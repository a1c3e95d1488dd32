import { HostBuffer, readBuffer } from "../host/stream";
import { create, raiseArenaLimit } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import {
  EMPTY,
  equalsAscii,
  literal,
  MISSING,
  peekAt,
  Slice,
  sizeOf,
  startOf,
  startsWith,
} from "../memory/slice";
import { Vector } from "../memory/vector";
import { CONTENT_TYPE } from "../request/body-format";
import { METHOD } from "../request/request";
import { Char } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { Scanner } from "../wire/scanner";

export const CONTENT_LENGTH = literal("content-length");
const UPGRADE = literal("upgrade");
const GRPC = literal("application/grpc");

export const UNKNOWN_LENGTH: i64 = -1;

/** A flag byte and a 32-bit length. */
const GRPC_PREFIX_BYTES = 5;
/** The host's pieces, their union, and the filters' encodings of it. */
const COPIES_OF_BODY = 8;

export function declaredLength(headers: HeaderList): i64 {
  const scanner = Scanner.over(headers.get(CONTENT_LENGTH));
  const declared = scanner.unsigned();
  return scanner.complete ? min(declared, u64(i64.MAX_VALUE)) : UNKNOWN_LENGTH;
}

/** True for CONNECT and upgrades. Their clients send data only after the response, so the chain must not wait for it. */
export function isTunnel(headers: HeaderList): bool {
  return equalsAscii(headers.get(METHOD), "CONNECT") || headers.get(UPGRADE) !== MISSING;
}

function isGrpc(headers: HeaderList): bool {
  const type = headers.get(CONTENT_TYPE);
  const next = peekAt(type, sizeOf(GRPC));
  return startsWith(type, GRPC) && (next < 0 || next === Char.Plus);
}

@unmanaged
export class Body {
  /** How much has been kept: at most one byte more than any filter reads. */
  size: i32;
  /** All of it has come. */
  ended: bool;
  declared: i64;
  /** The request says that it is a gRPC stream, whose client may wait for an answer. */
  isStream: bool;
  private most: i32;
  private pieces: Vector<Slice>;
  /** The length that the first five bytes give, read as a gRPC message's prefix. */
  private firstMessageBytes: u32;

  /** Starts to keep a body. Null for a tunnel, unless the request declares a length. */
  static create(headers: HeaderList, limit: i32): Body | null {
    const declared = declaredLength(headers);
    if (declared <= 0 && isTunnel(headers)) return null;
    raiseArenaLimit(COPIES_OF_BODY * limit);
    const body = create<Body>();
    body.declared = declared;
    body.isStream = declared === UNKNOWN_LENGTH && isGrpc(headers);
    body.most = limit + 1;
    body.pieces = Vector.create<Slice>();
    return body;
  }

  get wantsMore(): bool {
    return !this.ended && this.size < this.most;
  }

  keepsAllOf(chunkBytes: i32): bool {
    return this.wantsMore && chunkBytes <= this.most - this.size;
  }

  /** Copies the chunk that the host has at hand, and returns the copy. MISSING if the host refuses. */
  gather(chunkBytes: i32, isLast: bool): Slice {
    const piece = readBuffer(HostBuffer.RequestBody, 0, min(chunkBytes, this.most - this.size));
    const before = this.size;
    this.pieces.push(piece);
    this.size += sizeOf(piece);
    // A tunnel stays open after its body.
    this.ended = isLast || (this.declared > 0 && this.size >= this.declared);
    if (this.isStream && before < GRPC_PREFIX_BYTES && this.size >= GRPC_PREFIX_BYTES)
      this.firstMessageBytes = bswap(load<u32>(startOf(this.bytes) + 1));
    return piece;
  }

  get hasFirstMessage(): bool {
    const afterPrefix = this.size - GRPC_PREFIX_BYTES;
    return this.isStream && afterPrefix >= 0 && this.firstMessageBytes <= u32(afterPrefix);
  }

  get bytes(): Slice {
    const pieces = this.pieces;
    if (pieces.length > 1) {
      const whole = Buffer.create(this.size);
      for (let i = 0; i < pieces.length; i++) whole.append(pieces.at(i));
      pieces.length = 0;
      pieces.push(whole.bytes);
    }
    return pieces.length > 0 ? pieces.at(0) : EMPTY;
  }
}
