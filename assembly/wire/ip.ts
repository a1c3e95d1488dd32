// An address is its 4 or 16 bytes, in network order.
import { Buffer } from "../memory/buffer";
import { indexOfByte, NOT_FOUND } from "../memory/search";
import {
  after,
  allocateSlice,
  between,
  byteAt,
  copyOf,
  MISSING,
  peekAt,
  Slice,
  setByteAt,
  sizeOf,
  startOf,
} from "../memory/slice";
import { Char, hexValue, isDigit } from "./ascii";
import { Scanner, writeUnsigned } from "./scanner";

export const IPV4_BYTES = 4;
export const IPV6_BYTES = 16;

const GROUPS = 8;
const LONGEST_TEXT = 45;
const MAPPED_PREFIX_BYTES = IPV6_BYTES - IPV4_BYTES;

/** Leading zeros are refused: some parsers read them as octal. */
function parseDotted(text: Slice, out: Slice): bool {
  let at = 0;
  for (let part = 0; part < IPV4_BYTES; part++) {
    if (part > 0 && peekAt(text, at++) !== Char.Dot) return false;
    const from = at;
    let value = 0;
    while (isDigit(peekAt(text, at)) && value <= 0xff)
      value = value * 10 + byteAt(text, at++) - Char.Zero;
    if (at === from || value > 0xff || (at - from > 1 && byteAt(text, from) === Char.Zero))
      return false;
    setByteAt(out, part, value);
  }
  return at === sizeOf(text);
}

function parseIpv6(text: Slice, out: Slice): bool {
  const scanner = Scanner.over(text);
  let filled = 0;
  let gap = scanner.acceptWord("::") ? 0 : NOT_FOUND;
  while (!scanner.done) {
    if (filled === IPV6_BYTES) return false;
    const from = scanner.at;
    let group = 0;
    while (hexValue(scanner.peek()) >= 0) group = group * 16 + hexValue(scanner.next());
    if (scanner.peek() === Char.Dot) {
      if (filled > MAPPED_PREFIX_BYTES || !parseDotted(after(text, from), after(out, filled)))
        return false;
      filled += IPV4_BYTES;
      break;
    }
    if (scanner.at === from || scanner.at - from > 4) return false;
    setByteAt(out, filled++, group >> 8);
    setByteAt(out, filled++, group);
    if (scanner.done) break;
    if (gap === NOT_FOUND && scanner.acceptWord("::")) gap = filled;
    else if (!scanner.accept(Char.Colon) || scanner.done) return false;
  }
  const zeros = IPV6_BYTES - filled;
  if (gap === NOT_FOUND || zeros === 0) return gap === NOT_FOUND && zeros === 0;
  memory.copy(startOf(out) + gap + zeros, startOf(out) + gap, filled - gap);
  memory.fill(startOf(out) + gap, 0, zeros);
  return true;
}

/** The bytes of an address without a zone. MISSING if the text is none. */
export function parseIp(text: Slice): Slice {
  if (sizeOf(text) > LONGEST_TEXT) return MISSING;
  const dotted = indexOfByte(text, Char.Colon) === NOT_FOUND;
  const address = allocateSlice(dotted ? IPV4_BYTES : IPV6_BYTES);
  return (dotted ? parseDotted(text, address) : parseIpv6(text, address)) ? address : MISSING;
}

function groupAt(address: Slice, index: i32): i32 {
  return (byteAt(address, index * 2) << 8) | byteAt(address, index * 2 + 1);
}

export function isAllZero(bytes: Slice): bool {
  for (let i = 0; i < sizeOf(bytes); i++) if (byteAt(bytes, i)) return false;
  return true;
}

/** `::ffff:a.b.c.d` */
export function isMappedIpv4(address: Slice): bool {
  return (
    sizeOf(address) === IPV6_BYTES &&
    isAllZero(between(address, 0, 10)) &&
    groupAt(address, 5) === 0xffff
  );
}

export function unmapped(address: Slice): Slice {
  return isMappedIpv4(address) ? after(address, MAPPED_PREFIX_BYTES) : address;
}

/** The canonical text of RFC 5952. */
export function writeIp(out: Buffer, address: Slice): void {
  if (sizeOf(address) === IPV4_BYTES) {
    for (let i = 0; i < IPV4_BYTES; i++)
      writeUnsigned(i ? out.byte(Char.Dot) : out, byteAt(address, i));
    return;
  }
  let gap = GROUPS;
  let gapLength = 1;
  for (let i = 0, run = 0; i < GROUPS; i++) {
    run = groupAt(address, i) ? 0 : run + 1;
    if (run <= gapLength) continue;
    gap = i - run + 1;
    gapLength = run;
  }
  for (let i = 0; i < GROUPS; i++) {
    if (i === gap) out.text("::");
    if (i >= gap && i < gap + gapLength) continue;
    if (i > 0 && i !== gap + gapLength) out.byte(Char.Colon);
    writeUnsigned(out, groupAt(address, i), 16);
  }
}

function maskedByte(address: Slice, index: i32, prefixLength: i32): i32 {
  return byteAt(address, index) & (0xff00 >> min(max(prefixLength - index * 8, 0), 8));
}

export function masked(address: Slice, prefixLength: i32): Slice {
  const network = copyOf(address);
  for (let i = 0; i < sizeOf(address); i++)
    setByteAt(network, i, maskedByte(address, i, prefixLength));
  return network;
}

export function sharePrefix(a: Slice, b: Slice, prefixLength: i32): bool {
  if (sizeOf(a) !== sizeOf(b)) return false;
  for (let i = 0; i * 8 < prefixLength; i++) {
    if (maskedByte(a, i, prefixLength) !== maskedByte(b, i, prefixLength)) return false;
  }
  return true;
}
