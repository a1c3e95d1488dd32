import { isData, Kind, typeName } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import type { Overload } from "./functions.js";
import { constantNode, type Node } from "./node.js";

/** What a name stands for: a value, a group of further names such as `request`, or both. */
export interface Declaration {
  readonly value?: (span: Span) => Node;
  /** What `has()` gives, if it is not simply whether the attribute can be read. */
  readonly presence?: (span: Span) => Node;
  readonly member?: (name: string) => Declaration | undefined;
  /** The members worth suggesting. */
  readonly memberNames?: readonly string[];
  /** Why the name cannot be used here. */
  readonly refusal?: { readonly message: string; readonly advice?: string };
}

export interface Environment {
  /** By name, which may hold dots. */
  readonly declarations: ReadonlyMap<string, Declaration>;
  /** Gives a cheaper node that means the same, or the node itself. */
  readonly specialize?: (node: Node) => Node;
  /** CEL's container, in which names are looked up first. */
  readonly container?: string;
  /** Functions beside, or in place of, the standard ones. */
  readonly functions?: ReadonlyMap<string, readonly Overload[]>;
  /** Leaves wrong types and unknown names to fail at run time, as unchecked CEL does. */
  readonly unchecked?: boolean;
}

export function group(members: Readonly<Record<string, Declaration>>): Declaration {
  return {
    member: (name) => (Object.hasOwn(members, name) ? members[name] : undefined),
    memberNames: Object.keys(members).filter((name) => !members[name]?.refusal),
  };
}

export function refused(message: string, advice?: string): Declaration {
  return { refusal: { message, advice } };
}

function typeNames(): Map<string, Declaration> {
  const names = new Map<string, Declaration>();
  for (const kind of Object.values(Kind)) {
    if (typeof kind === "string" || !isData(kind)) continue;
    const value = typeName(kind);
    names.set(value, { value: (span) => constantNode({ kind: Kind.Type, value }, span) });
  }
  return names;
}

export const TYPE_NAMES: ReadonlyMap<string, Declaration> = typeNames();
