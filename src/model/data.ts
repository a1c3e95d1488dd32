// The constants that a policy reads as `data.NAME`.

import { Kind } from "../../assembly/format/program.js";
import { type Declaration, group } from "../cel/environment.js";
import { constantNode, type Node } from "../cel/node.js";
import type { Type } from "../cel/types.js";
import type { Value } from "../cel/value.js";
import type { SourceValue } from "../source/value.js";

export interface DataEntry {
  readonly value: Value;
  readonly type: Type;
  /** The value as it was written. */
  readonly item: SourceValue;
}

/** By name. An entry that has an error is there too, as undefined. */
export type Data = ReadonlyMap<string, DataEntry | undefined>;

export type NamedEntry = readonly [name: string, entry: DataEntry];

const entries = new WeakMap<Value, NamedEntry>();

/** The name and the entry, if the node is a whole entry of `data`. */
export function dataOf(node: Node | undefined): NamedEntry | undefined {
  return node?.value && entries.get(node.value);
}

export function isScalar({ value }: DataEntry): boolean {
  return [Kind.String, Kind.Int, Kind.Double, Kind.Bool].includes(value.kind);
}

/** `onUse` hears of each entry that an expression names, and throws for one that has an error. */
export function dataDeclaration(data: Data, onUse?: (name: string) => void): Declaration {
  const members = Array.from(data, ([name, entry]): [string, Declaration] => {
    if (entry) entries.set(entry.value, [name, entry]);
    const value: Declaration["value"] = (span) => {
      onUse?.(name);
      return constantNode(entry?.value ?? { kind: Kind.Null }, span, entry?.type);
    };
    return [name, { value }];
  });
  return group(Object.fromEntries(members));
}
