// The network library of cel-go and Kubernetes. Like theirs, it refuses zones and IPv4-mapped
// addresses, which parsers disagree about.
import { Kind, Op } from "../format/program";
import { Buffer } from "../memory/buffer";
import { endOfPart } from "../memory/search";
import { after, between, byteAt, equal, MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { Char } from "../wire/ascii";
import {
  IPV4_BYTES,
  IPV6_BYTES,
  isAllZero,
  isMappedIpv4,
  masked,
  parseIp,
  sharePrefix,
  writeIp,
} from "../wire/ip";
import { Scanner } from "../wire/scanner";
import { INVALID_ARGUMENT, mismatch, NO_SUCH_OVERLOAD } from "./errors";
import { boolValue, intValue, newValue, Value } from "./value";

const LONGEST_CIDR = 49;

function parseStrictIp(text: Slice): Slice {
  const address = parseIp(text);
  return isMappedIpv4(address) ? MISSING : address;
}

export function toIp(a: Value): Value {
  if (a.kind === Kind.Ip || a.kind === Kind.Cidr) return newValue(Kind.Ip, a.bytes);
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const address = parseStrictIp(a.bytes);
  return address === MISSING ? INVALID_ARGUMENT : newValue(Kind.Ip, address);
}

export function toCidr(a: Value): Value {
  if (a.kind === Kind.Cidr) return a;
  if (!a.isString) return NO_SUCH_OVERLOAD;
  if (a.byteCount > LONGEST_CIDR) return INVALID_ARGUMENT;
  const slash = endOfPart(a.bytes, Char.Slash, 0);
  const address = parseStrictIp(between(a.bytes, 0, slash));
  const scanner = Scanner.over(after(a.bytes, slash));
  scanner.expect(Char.Slash);
  const length = scanner.accept(Char.Zero) ? 0 : scanner.unsigned();
  if (address === MISSING || !scanner.complete || length > u64(sizeOf(address) * 8))
    return INVALID_ARGUMENT;
  return newValue(Kind.Cidr, address, u32(length));
}

export function isCanonicalIp(a: Value): Value {
  if (!a.isString) return NO_SUCH_OVERLOAD;
  const ip = toIp(a);
  if (ip.isError) return ip;
  const canonical = Buffer.create();
  writeIp(canonical, ip.bytes);
  return boolValue(equal(canonical.bytes, a.bytes));
}

function leadingWord(address: Slice): u32 {
  return bswap(load<u32>(startOf(address)));
}

/** 127.0.0.0/8 and ::1 */
function isLoopback(address: Slice): bool {
  if (sizeOf(address) === IPV4_BYTES) return byteAt(address, 0) === 127;
  return isAllZero(between(address, 0, IPV6_BYTES - 1)) && byteAt(address, IPV6_BYTES - 1) === 1;
}

/** 169.254.0.0/16 and fe80::/10 */
function isLinkLocalUnicast(address: Slice): bool {
  const top = leadingWord(address) >> 16;
  return sizeOf(address) === IPV4_BYTES ? top === 0xa9fe : (top & 0xffc0) === 0xfe80;
}

/** 224.0.0.0/24 and ffx2::/16 */
function isLinkLocalMulticast(address: Slice): bool {
  const word = leadingWord(address);
  return sizeOf(address) === IPV4_BYTES
    ? word >> 8 === 0xe00000
    : ((word >> 16) & 0xff0f) === 0xff02;
}

/** 224.0.0.0/4, 255.255.255.255 and ff00::/8 */
function isMulticastOrBroadcast(address: Slice): bool {
  const word = leadingWord(address);
  return sizeOf(address) === IPV4_BYTES
    ? word >> 28 === 0xe || word === u32.MAX_VALUE
    : word >> 24 === 0xff;
}

export function ipFunction(op: Op, a: Value): Value {
  if (a.kind !== Kind.Ip) return NO_SUCH_OVERLOAD;
  const address = a.bytes;
  switch (op) {
    case Op.Family:
      return intValue(sizeOf(address) === IPV4_BYTES ? 4 : 6);
    case Op.IsUnspecified:
      return boolValue(isAllZero(address));
    case Op.IsLoopback:
      return boolValue(isLoopback(address));
    case Op.IsLinkLocalUnicast:
      return boolValue(isLinkLocalUnicast(address));
    case Op.IsLinkLocalMulticast:
      return boolValue(isLinkLocalMulticast(address));
    default:
      return boolValue(
        !(
          isAllZero(address) ||
          isLoopback(address) ||
          isLinkLocalUnicast(address) ||
          isMulticastOrBroadcast(address)
        ),
      );
  }
}

export function cidrFunction(op: Op, cidr: Value, b: Value): Value {
  if (cidr.kind !== Kind.Cidr) return NO_SUCH_OVERLOAD;
  if (op === Op.PrefixLength) return intValue(cidr.extra);
  if (op === Op.Masked) return newValue(Kind.Cidr, masked(cidr.bytes, cidr.extra), cidr.extra);
  if (op === Op.IsMask) return boolValue(equal(masked(cidr.bytes, cidr.extra), cidr.bytes));
  const inner = op === Op.ContainsCidr ? toCidr(b) : b.isString ? toIp(b) : b;
  if (inner.kind !== (op === Op.ContainsCidr ? Kind.Cidr : Kind.Ip)) return mismatch(inner);
  const narrower = inner.kind === Kind.Ip || inner.extra >= cidr.extra;
  return boolValue(narrower && sharePrefix(cidr.bytes, inner.bytes, cidr.extra));
}
