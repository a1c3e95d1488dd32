// A set of addresses, which the compiler has turned into sorted ranges that do not overlap.
import { Kind } from "../format/program";
import { after, between, Slice, sizeOf, startOf } from "../memory/slice";
import { IPV4_BYTES } from "../wire/ip";
import { INVALID_ARGUMENT, mismatch, NO_SUCH_OVERLOAD } from "./errors";
import { toIp } from "./network";
import { boolValue, Value } from "./value";

const COUNT_BYTES = i32(sizeof<u32>());

/** Whether the address at `a` is above the one at `b`. */
function isAbove(a: usize, b: usize, size: i32): bool {
  for (let at = 0; at < size; at += sizeof<u32>()) {
    const x = load<u32>(a + at);
    const y = load<u32>(b + at);
    if (x !== y) return bswap(x) > bswap(y);
  }
  return false;
}

/** `ranges` holds the first and the last address of each range, in the address's own family. */
function isInRanges(address: Slice, ranges: Slice): bool {
  const size = sizeOf(address);
  let low = 0;
  let high = sizeOf(ranges) / (2 * size);
  while (low < high) {
    const middle = (low + high) >>> 1;
    const first = startOf(ranges) + middle * 2 * size;
    if (inline.always(isAbove(first, startOf(address), size))) high = middle;
    else if (inline.always(isAbove(startOf(address), first + size, size))) low = middle + 1;
    else return true;
  }
  return false;
}

export function isCidrSet(set: Slice): bool {
  return sizeOf(set) >= COUNT_BYTES && load<u32>(startOf(set)) <= u32(sizeOf(set) - COUNT_BYTES);
}

/** The set starts with the size of its IPv4 ranges, and its IPv6 ranges follow those. */
export function setContains(set: Slice, address: Slice): bool {
  const ipv6 = COUNT_BYTES + load<i32>(startOf(set));
  const isIpv4 = sizeOf(address) === IPV4_BYTES;
  return isInRanges(address, isIpv4 ? between(set, COUNT_BYTES, ipv6) : after(set, ipv6));
}

export function inCidrs(address: Value, set: Value): Value {
  if (set.kind !== Kind.Bytes) return NO_SUCH_OVERLOAD;
  if (!isCidrSet(set.bytes)) return INVALID_ARGUMENT;
  const ip = address.isString ? toIp(address) : address;
  return ip.kind === Kind.Ip ? boolValue(setContains(set.bytes, ip.bytes)) : mismatch(ip);
}
