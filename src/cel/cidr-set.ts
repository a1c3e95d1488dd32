// Sets of addresses, as the sorted ranges that assembly/cel/cidr-set.ts searches.

import { Kind, Op } from "../../assembly/format/program.js";
import { concatBytes, fromHex, toHex } from "../bytes/encodings.js";
import { constantNode, localNode, makeNode, type Node } from "./node.js";
import { BOOL, CIDRS, DYN } from "./types.js";
import { boolValue, membersOf, type Value } from "./value.js";
import { evaluateClosed } from "./wasm-vm.js";

const FAMILY_BYTES = [4, 16] as const;
const COUNT_BYTES = 4;
const SPAN = { start: 0, end: 0 };

export interface Range {
  /** Of each address: 4 or 16. */
  readonly bytes: number;
  readonly first: bigint;
  readonly last: bigint;
}

function numberOf(address: Uint8Array): bigint {
  return BigInt(`0x${toHex(address)}`);
}

/** The addresses that an `ip` or a `cidr` stands for. */
export function rangeOf(value: Value | undefined): Range | undefined {
  if (value?.kind !== Kind.Cidr && value?.kind !== Kind.Ip) return undefined;
  const bytes = value.value.length;
  const free = value.kind === Kind.Cidr ? bytes * 8 - value.prefixLength : 0;
  const [address, mask] = [numberOf(value.value), (1n << BigInt(free)) - 1n];
  return { bytes, first: address & ~mask, last: address | mask };
}

/** Each member of a list as a `cidr` or an `ip`, or null if it is neither. The filter's own VM reads them. */
export function parseAddresses(list: Value): readonly Value[] {
  const binding = { name: "text", type: DYN };
  const text = localNode(binding, SPAN);
  const parsedIf = (test: Op, parse: Op, otherwise: Node): Node => {
    const branches = [test, parse].map((op) => makeNode(op, [text], DYN, SPAN));
    return makeNode(Op.Conditional, [...branches, otherwise], DYN, SPAN);
  };
  const neither = constantNode({ kind: Kind.Null }, SPAN);
  const parsed = parsedIf(Op.IsCidr, Op.ToCidr, parsedIf(Op.IsIp, Op.ToIp, neither));
  const args = [constantNode(list, SPAN), constantNode(boolValue(true), SPAN), parsed];
  return membersOf(
    evaluateClosed(makeNode(Op.TransformList, args, DYN, SPAN, { bindings: [binding] })),
  );
}

function merged(ranges: readonly Range[]): Range[] {
  const result: Range[] = [];
  for (const range of ranges.toSorted((a, b) => Number(a.first - b.first))) {
    const before = result.at(-1);
    if (!before || before.last + 1n < range.first) result.push(range);
    else if (before.last < range.last) result[result.length - 1] = { ...before, last: range.last };
  }
  return result;
}

export function cidrSet(ranges: readonly Range[]): Value {
  const [ipv4, ipv6] = FAMILY_BYTES.map((bytes) => {
    const hex = (address: bigint): string => address.toString(16).padStart(bytes * 2, "0");
    const own = merged(ranges.filter((range) => range.bytes === bytes));
    return fromHex(own.map(({ first, last }) => hex(first) + hex(last)).join(""));
  }) as [Uint8Array, Uint8Array];
  const count = new Uint8Array(Uint32Array.of(ipv4.length).buffer);
  return { kind: Kind.Bytes, value: concatBytes([count, ipv4, ipv6]) };
}

export function rangesIn(set: Uint8Array): Range[] {
  const ipv6 = COUNT_BYTES + new DataView(set.buffer, set.byteOffset).getUint32(0, true);
  const ranges: Range[] = [];
  for (let at = COUNT_BYTES; at < set.length; ) {
    const bytes = FAMILY_BYTES[at < ipv6 ? 0 : 1];
    const address = (start: number): bigint => numberOf(set.subarray(start, start + bytes));
    ranges.push({ bytes, first: address(at), last: address(at + bytes) });
    at += 2 * bytes;
  }
  return ranges;
}

/** `[…].exists(c, cidr(c).containsIP(x))` over constants needs no loop, and nor does its negation with `all`. */
export function specializeCidrLoop(loop: Node): Node {
  const [list, body] = loop.args;
  const isAll = loop.op === Op.All && body?.op === Op.Not;
  const test = isAll ? body.args[0] : loop.op === Op.Exists ? body : undefined;
  if (test?.op !== Op.ContainsIp || list?.value?.kind !== Kind.List) return loop;
  const [range, address] = test.args as [Node, Node];
  const parses = range.op === Op.ToCidr;
  const [binding, second] = loop.bindings;
  const member = parses ? range.args[0] : range;
  if (member?.op !== Op.Local || member.bindings[0] !== binding || second) return loop;
  if (address.free.some((one) => one === binding)) return loop;
  const members = parses ? parseAddresses(list.value) : list.value.elements;
  if (members.length === 0 || members.some(({ kind }) => kind !== Kind.Cidr)) return loop;
  const set = constantNode(cidrSet(members.flatMap((one) => rangeOf(one) ?? [])), list.span, CIDRS);
  const found = makeNode(Op.InCidrs, [address, set], BOOL, loop.span);
  return isAll ? makeNode(Op.Not, [found], BOOL, loop.span) : found;
}
