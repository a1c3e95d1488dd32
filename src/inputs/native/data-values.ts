// Turns what YAML, JSON or a text file holds into a CEL constant, with its type.

import { Kind } from "../../../assembly/format/program.js";
import { cidrSet, parseAddresses, type Range, rangeOf } from "../../cel/cidr-set.js";
import { CIDRS, joinAll, listType, mapType, STRING, typeOfKind } from "../../cel/types.js";
import { boolValue, stringValue, type Value } from "../../cel/value.js";
import type { DataEntry } from "../../model/data.js";
import { type Diagnostic, errorAt, warningAt } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";
import { isMapping } from "../../source/yaml.js";

const MAX_MEMBERS = 500_000;
const WHOLE_NUMBER = /^([-+]?\d+|0x[\da-f]+|0o[0-7]+)$/i;

function scalarOf({ value, text = "", place }: SourceValue, diagnostics: Diagnostic[]): Value {
  if (typeof value === "string") return stringValue(value);
  if (typeof value === "boolean") return boolValue(value);
  if (typeof value !== "number") return { kind: Kind.Null };
  if (!WHOLE_NUMBER.test(text)) return { kind: Kind.Double, value };
  const whole = BigInt(text);
  if (BigInt.asIntN(64, whole) !== whole)
    diagnostics.push(errorAt(place, "this number does not fit 64 bits", "put it in quotes"));
  return { kind: Kind.Int, value: BigInt.asIntN(64, whole) };
}

/** Among user names, YAML reads `12345` as a number, which no name ever equals. */
function lintStrays(members: readonly DataEntry[], diagnostics: Diagnostic[]): void {
  const stray = members.find(({ item }) => typeof item.value !== "string");
  if (!stray || !members.some(({ item }) => typeof item.value === "string")) return;
  diagnostics.push(
    warningAt(
      stray.item.place,
      "the other entries of this list are text, and this one is not",
      "put it in quotes",
    ),
  );
}

function fitsLimit(item: SourceValue, count: number, diagnostics: Diagnostic[]): boolean {
  if (count > MAX_MEMBERS)
    diagnostics.push(errorAt(item.place, `this has more than the limit of ${MAX_MEMBERS} entries`));
  return count <= MAX_MEMBERS;
}

export function constantOf(item: SourceValue, diagnostics: Diagnostic[]): DataEntry {
  if (typeof item.value !== "object" || item.value === null) {
    const value = scalarOf(item, diagnostics);
    return { value, type: typeOfKind(value.kind), item };
  }
  const parts = item.entries();
  fitsLimit(item, parts.length, diagnostics);
  const members = parts.map(([, part]) => constantOf(part, diagnostics));
  const type = joinAll(members.map((member) => member.type));
  const elements = members.map(({ value }) => value);
  if (isMapping(item.value)) {
    const entries = parts.map(([key], i) => [stringValue(key), elements[i] as Value] as const);
    return { value: { kind: Kind.Map, entries }, type: mapType(STRING, type), item };
  }
  lintStrays(members, diagnostics);
  return { value: { kind: Kind.List, elements }, type: listType(type), item };
}

/** One address or range stands for a list of one. */
export function addressItems(item: SourceValue): SourceValue[] {
  return Array.isArray(item.value) ? item.elements() : [item];
}

export function parseAddressItems(items: readonly SourceValue[]): readonly Value[] {
  const elements = items.map(({ text = "" }) => stringValue(text));
  return parseAddresses({ kind: Kind.List, elements });
}

function adviceFor(text: string): string {
  if (/(^|\.)0\d/.test(text)) return "write each number without a leading zero";
  if (/^::ffff:/i.test(text)) return "write an IPv4-mapped address as IPv4";
  if (/[\s,;]/.test(text)) return "keep one entry a line; a comment starts with `#`";
  return "write it as 192.0.2.7, 10.0.0.0/8 or 2001:db8::/32";
}

export function rangesOf(items: readonly SourceValue[], diagnostics: Diagnostic[]): Range[] {
  const parsed = parseAddressItems(items);
  return items.flatMap(({ place, text = "" }, i) => {
    const [value, range] = [parsed[i], rangeOf(parsed[i])];
    if (!range)
      diagnostics.push(errorAt(place, "this is no IP address and no CIDR range", adviceFor(text)));
    else if (
      value?.kind === Kind.Cidr &&
      rangeOf({ ...value, kind: Kind.Ip })?.first !== range.first
    )
      diagnostics.push(
        warningAt(
          place,
          "this address has bits beyond its prefix, so it stands for the whole network",
          "write the network's first address, or this one without a prefix",
        ),
      );
    return range ?? [];
  });
}

export function cidrsOf(item: SourceValue, diagnostics: Diagnostic[]): DataEntry {
  const items = addressItems(item);
  const ranges = fitsLimit(item, items.length, diagnostics) ? rangesOf(items, diagnostics) : [];
  return { value: cidrSet(ranges), type: CIDRS, item };
}
