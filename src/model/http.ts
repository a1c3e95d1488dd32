// What rules and filters both do to HTTP messages.
import type { Node } from "../cel/node.js";
export type Header = readonly [name: string, value: string];

export interface Response {
  readonly status: number;
  readonly body: string;
  readonly headers: readonly Header[];
}

/** A response of which some parts may be CEL. */
export interface Reply extends Response {
  readonly computed?: { readonly body?: Node; readonly headers: readonly HeaderSetting[] };
}

export function expressionsIn(reply: Reply | undefined): Node[] {
  const { body, headers = [] } = reply?.computed ?? {};
  return [...(body ? [body] : []), ...headers.map(({ value }) => value)];
}

export interface HeaderSetting {
  /** In lower case. */
  readonly name: string;
  readonly value: Node;
}
