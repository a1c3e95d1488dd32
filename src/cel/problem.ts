import type { Severity, Span } from "../source/diagnostic.js";

/** A diagnostic whose span lies in one expression's text. */
export interface Problem {
  readonly severity: Severity;
  readonly span: Span;
  readonly message: string;
  readonly advice?: string;
}

/** Ends the work on one part of an expression. It is no `Error`: nobody wants its stack. */
export class Failure implements Problem {
  readonly severity = "error";

  constructor(
    readonly span: Span,
    readonly message: string,
    readonly advice?: string,
  ) {}
}

export function recording<T>(problems: Problem[], work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    problems.push(thrown);
    return undefined;
  }
}

export function warning(span: Span, message: string, advice?: string): Problem {
  return { severity: "warning", span, message, advice };
}
