// What every input compiles to, and what a bundle is made from.
import type { View } from "../../assembly/format/attributes.js";
import type { Action } from "../../assembly/format/bundle.js";
import type { Node } from "../cel/node.js";

export type Header = readonly [name: string, value: string];

export interface Response {
  readonly status: number;
  readonly body: string;
  readonly headers: readonly Header[];
}

export interface HeaderSetting {
  /** In lower case. */
  readonly name: string;
  readonly value: Node;
}

export interface Rule {
  readonly name?: string;
  readonly condition: Node;
  readonly action: Action;
  /** Whether a condition that fails denies the request, rather than not matching. */
  readonly denyOnError: boolean;
  readonly view: View;
  readonly response?: Response;
  readonly headers: readonly HeaderSetting[];
}

export interface Policy {
  readonly rules: readonly Rule[];
  readonly defaultAction: Action;
  /** Off only if every file says `ambiguity: ignore`. */
  readonly guardsAmbiguity: boolean;
  /** Removed from every request on arrival. */
  readonly identityHeaders: ReadonlySet<string>;
}
