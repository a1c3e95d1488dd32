// An IP address is a text of its own: its family's digit, and then its bits. So a CIDR is a prefix.

import { Kind, Op } from "../../../assembly/format/program.js";
import type { Range } from "../../cel/cidr-set.js";
import { constantNode, makeNode } from "../../cel/node.js";
import { DYN } from "../../cel/types.js";
import { stringValue, type Value } from "../../cel/value.js";
import { evaluateClosed } from "../../cel/wasm-vm.js";

const IPV4_BYTES = 4;
const SPAN = { start: 0, end: 0 };

export const ADDRESS_BITS = "^(4[01]{32}|6[01]{128})$";
/** CEL refuses these, and `source.ip` gives them as IPv4. */
export const MAPPED_BITS = `6${"0".repeat(80)}${"1".repeat(16)}`;
/** 192.0.2.1, which is meant for examples, and then any IPv4 address. */
export const PREFERRED_BITS = ["^411000000000000000000001000000001$", "^4.*1$", "^4", "1$"];

/** A function of constants, from the filter's own VM. */
export function call(op: Op, values: readonly Value[], immediate?: number): Value {
  return evaluateClosed(
    makeNode(
      op,
      values.map((value) => constantNode(value, SPAN)),
      DYN,
      SPAN,
      { immediate },
    ),
  );
}

export function bitsOf(address: Uint8Array, length = address.length * 8): string {
  const bits = Array.from(address, (byte) => byte.toString(2).padStart(8, "0")).join("");
  return (address.length === IPV4_BYTES ? "4" : "6") + bits.slice(0, length);
}

export function addressText(bits: string): string {
  const value = Uint8Array.from(bits.slice(1).match(/.{8}/g) ?? [], (byte) =>
    Number.parseInt(byte, 2),
  );
  const text = call(Op.ToString, [{ kind: Kind.Ip, value }]);
  return text.kind === Kind.String ? text.value : "";
}

/** The bits of an address. Undefined unless the text is its canonical spelling. */
export function canonicalBits(text: string): string | undefined {
  const ip = call(Op.ToIp, [stringValue(text)]);
  return ip.kind === Kind.Ip && addressText(bitsOf(ip.value)) === text
    ? bitsOf(ip.value)
    : undefined;
}

/** The prefixes that together hold exactly the addresses of a range. */
export function prefixesOf({ bytes, first, last }: Range): string[] {
  const prefixes: string[] = [];
  for (let start = first; start <= last; ) {
    let free = 0n;
    while (start % (2n << free) === 0n && start + (2n << free) - 1n <= last) free++;
    const bits = start.toString(2).padStart(bytes * 8, "0");
    prefixes.push((bytes === IPV4_BYTES ? "4" : "6") + bits.slice(0, bytes * 8 - Number(free)));
    start += 1n << free;
  }
  return prefixes;
}
