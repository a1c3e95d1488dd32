// What the page and its worker tell each other.
import type { Severity, Span } from "../source/diagnostic.js";
import type { PageFile, State } from "./state.js";

export interface Stretch extends Span {
  readonly file: string;
}

export interface Mark extends Stretch {
  readonly severity: Severity;
  readonly message: string;
}

export interface Section {
  readonly title: string;
  readonly text: string;
}

export interface Answer {
  readonly kind: "allowed" | "denied" | "error";
  readonly summary: string;
  /** Left out of a decision that has not been explained yet. */
  readonly sections?: readonly Section[];
  readonly marks: readonly Mark[];
  /** The rule that decided. */
  readonly rule?: Stretch;
}

/** An import that works gives the policy's text. Every other job gives an Answer. */
export type Reply = Answer | { readonly imported: string };

/** A decision is asked for first without its explanation, which takes longer. */
export type Job =
  { readonly decide: State; readonly explains: boolean } | { readonly import: PageFile };

/** The worker's first message, once it has the modules. Each later one is the Reply to a Job. */
export const READY = "ready";

export function failure(summary: string, text?: string): Answer {
  return { kind: "error", summary, sections: text ? [{ title: "", text }] : [], marks: [] };
}
