// What rules and filters both do to HTTP messages.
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
