import { AuthField, Source, View } from "../../../assembly/format/attributes.js";
import { ProgramWriter } from "../../cel/emit.js";
import { type Node, searchFor, walk } from "../../cel/node.js";
import { authFieldOf, headerOf, isClientText, sourceOf } from "../../model/attributes.js";
import { isRemoved } from "../../model/identity.js";
import type { Removals } from "../../model/policy.js";
import type { Identity } from "./identities.js";
import type { Symbolic } from "./values.js";

/** How an expression sees the request. */
export interface Scope {
  readonly view: View;
  readonly removals: Removals;
  /** Where a problem is about several readings of one request: which one. `AS_SENT` is the first. */
  readonly reading?: number;
  /** `auth`. It is empty if these are left out. */
  readonly identity?: Identity;
  readonly metadata?: { readonly key: string; readonly cases: Symbolic };
}

export const AS_SENT = 0;

/** The request as the client sent it, in any of its readings. */
export const AS_SENT_BY_CLIENT: Scope = {
  view: View.Every,
  removals: { identityHeaders: new Set(), trustedHeaders: new Set(), guardedHeaders: new Set() },
};

export const HEADERS_WITH_ONE_READING: readonly string[] = [":authority", ":scheme"];

export const readsFilterName = searchFor((node) => authFieldOf(node) === AuthField.Filter);

/** Whether its value can differ between the readings of one request. */
export const hasReadings = searchFor(
  (node) =>
    (isClientText(node) || sourceOf(node) === Source.Mcp) &&
    sourceOf(node) !== Source.Hostname &&
    !HEADERS_WITH_ONE_READING.includes(headerOf(node) ?? ""),
);

/** Two expressions with the same key give the same value for every request. */
export class Keys {
  private readonly program = new ProgramWriter();

  of(root: Node, { view, removals }: Scope): string {
    const unseen = new Set<string>();
    const note = (node: Node): void => {
      const name = headerOf(node);
      if (name !== undefined && isRemoved(removals, name)) unseen.add(name);
      if (
        sourceOf(node) === Source.Headers &&
        removals.identityHeaders.size + removals.guardedHeaders.size > 0
      )
        unseen.add(
          JSON.stringify(
            [removals.identityHeaders, removals.trustedHeaders, removals.guardedHeaders].map(
              (names) => [...names].sort(),
            ),
          ),
        );
    };
    walk(root, note, new Set());
    return JSON.stringify([this.program.expression(root, view), ...unseen]);
  }
}
