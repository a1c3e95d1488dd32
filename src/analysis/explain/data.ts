// The entries of `data` that a rule has used for one request.

import { isLoop, Kind, Op } from "../../../assembly/format/program.js";
import { parseAddresses, rangeOf } from "../../cel/cidr-set.js";
import { toJson } from "../../cel/json.js";
import { constantNode, listNode, makeNode, type Node } from "../../cel/node.js";
import { CIDRS, DYN } from "../../cel/types.js";
import { boolValue, membersOf, stringValue, type Value } from "../../cel/value.js";
import { type DataEntry, dataOf } from "../../model/data.js";
import { dataNamedIn } from "../../model/expressions.js";
import { describePlace } from "../../source/render.js";
import type { SourceValue } from "../../source/value.js";
import { type Evaluate, shortened } from "./parts.js";

const MAX_KEYS = 8;

/** What `key` is on each turn of the macros around it. */
function keysOf(key: Node, binders: readonly Node[], evaluate: Evaluate): readonly Value[] {
  const all = binders.reduceRight(
    (inner, { op, args: [range], bindings, span }) => {
      const bound = (form: Op, ...rest: Node[]): Node =>
        makeNode(form, [range as Node, ...rest], DYN, span, { bindings });
      if (op === undefined || !isLoop(op)) return bound(Op.Bind, inner);
      const lists = bound(Op.TransformList, constantNode(boolValue(true), span), inner);
      return makeNode(Op.Flatten, [lists], DYN, span);
    },
    listNode([key], key.span),
  );
  return membersOf(evaluate(all)).slice(0, MAX_KEYS);
}

function rangeHolding({ item }: DataEntry, address: Value): SourceValue | undefined {
  const items = Array.isArray(item.value) ? item.elements() : [item];
  const texts = [address, ...items.map(({ text = "" }) => stringValue(text))];
  const [own, ...ranges] = parseAddresses({ kind: Kind.List, elements: texts }).map(rangeOf);
  const holds = (range: typeof own): boolean =>
    Boolean(
      own && range?.bytes === own.bytes && range.first <= own.first && own.first <= range.last,
    );
  return items[ranges.findIndex(holds)];
}

function lineFor(name: string, entry: DataEntry, key: Value): string {
  const { value, item } = entry;
  const wanted = toJson(key);
  const lacks = `data.${name} does not have ${shortened(wanted)}`;
  if (value.kind === Kind.Map) {
    const [, found] = value.entries.find(([own]) => toJson(own) === wanted) ?? [];
    const place = describePlace(item.placeOfKey(key.kind === Kind.String ? key.value : ""));
    return found ? `data.${name}[${wanted}] is ${shortened(toJson(found))} (${place})` : lacks;
  }
  const member =
    entry.type === CIDRS
      ? rangeHolding(entry, stringValue(String(JSON.parse(wanted))))
      : item.elements()[membersOf(value).findIndex((one) => toJson(one) === wanted)];
  if (!member) return lacks;
  const range = entry.type === CIDRS ? ` in ${member.text}` : "";
  return `data.${name} has ${shortened(wanted)}${range} (${describePlace(member.place)})`;
}

/** A line for each key that the expressions look up, and for each other entry that they name. */
export function dataUsedBy(roots: readonly Node[], evaluate: Evaluate): string[] {
  const lines = new Set<string>();
  const lookedUp = new Set<string>();
  const seen = new Set<Node>();
  const visit = (node: Node, binders: readonly Node[]): void => {
    if (seen.has(node)) return;
    seen.add(node);
    const isMembership = node.op === Op.In || node.op === Op.InCidrs;
    const [container, key] = isMembership ? node.args.toReversed() : node.args;
    const [name, entry] = dataOf(container) ?? [];
    const isIndex = node.op === Op.Index || node.op === Op.OptionalIndex;
    if (name && entry && key && (isMembership || (isIndex && entry.value.kind === Kind.Map))) {
      lookedUp.add(name);
      for (const one of keysOf(key, binders, evaluate)) lines.add(lineFor(name, entry, one));
    }
    const inner = node.bindings.length ? [...binders, node] : binders;
    for (const [i, arg] of node.args.entries())
      visit(arg, node.op === Op.Memo ? [] : i ? inner : binders);
  };
  for (const root of roots) visit(root, []);
  for (const [name, entry] of roots.flatMap(dataNamedIn)) {
    if (!lookedUp.has(name))
      lines.add(
        `data.${name} is ${shortened(JSON.stringify(entry.item.value))} (${describePlace(entry.item.place)})`,
      );
  }
  return [...lines];
}
