// The client's address behind proxies, each of which appends its own peer to `x-forwarded-for`.
import { setContains } from "../cel/cidr-set";
import { NO_SUCH_KEY } from "../cel/errors";
import { stringValue, Value } from "../cel/value";
import { Source, View } from "../format/attributes";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import {
  after,
  between,
  byteAt,
  equalsAscii,
  literal,
  MISSING,
  Slice,
  sizeOf,
} from "../memory/slice";
import { Char, trimBlanks } from "../wire/ascii";
import { parseIp, unmapped, writeIp } from "../wire/ip";
import { ipOfAddress, propertyValue } from "./properties";
import { Request } from "./request";

const SOURCE_ADDRESS = literal("source\0address");
const FORWARDED_FOR = literal("x-forwarded-for");

/** Some load balancers add the client's port. MISSING if it is no address. */
function parseHop(hop: Slice): Slice {
  const bare = parseIp(hop);
  return bare === MISSING ? parseIp(ipOfAddress(hop)) : unmapped(bare);
}

function startOfHop(hops: Slice, end: i32): i32 {
  let start = end;
  while (start > 0 && byteAt(hops, start - 1) !== Char.Comma) start--;
  return start;
}

/** For a peer on loopback, Envoy appends its own machine's address rather than the peer's. That is no hop. */
function hopsBefore(peer: Slice, hops: Slice): Slice {
  if (!equalsAscii(peer, "127.0.0.1") && !equalsAscii(peer, "::1")) return hops;
  const last = startOfHop(hops, sizeOf(hops));
  if (parseIp(trimBlanks(after(hops, last))) === MISSING) return hops;
  return between(hops, 0, max(last - 1, 0));
}

/**
 * Goes back from the nearest hop to the first that is not trusted, or else to the farthest. What lies
 * beyond that one is the client's own text, and is never read.
 */
export function clientIp(request: Request, trusted: Slice): Value {
  const peer = propertyValue(request, Source.IpProperty, SOURCE_ADDRESS);
  if (!peer.isString || !setContains(trusted, parseIp(peer.bytes))) return peer;
  const hops = hopsBefore(peer.bytes, request.header(FORWARDED_FOR, View.AsSent));
  if (sizeOf(hops) === 0) return peer;
  let address = MISSING;
  for (let end = sizeOf(hops); end >= 0 && spend(1); ) {
    const start = startOfHop(hops, end);
    address = parseHop(trimBlanks(between(hops, start, end)));
    if (address === MISSING || !setContains(trusted, address)) break;
    end = start - 1;
  }
  if (address === MISSING) return NO_SUCH_KEY;
  const out = Buffer.create();
  writeIp(out, address);
  return stringValue(out.bytes);
}
