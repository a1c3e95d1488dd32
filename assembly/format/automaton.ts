export enum Engine {
  Dfa,
  Nfa,
}

/** Two final states come first, so that one comparison ends a run. */
export enum DfaState {
  Reject,
  Accept,
  Start,
}

export enum NfaOp {
  Fail,
  Match,
  /** Goes on at `next` and at `argument`. */
  Split,
  /** Goes on if every `Assertion` in `argument` holds here. */
  Assert,
  /** Consumes one code point whose class is in set number `argument`. */
  Consume,
}

export enum Assertion {
  BeginLine = 1,
  EndLine = 2,
  BeginText = 4,
  EndText = 8,
  WordBoundary = 16,
  NoWordBoundary = 32,
}

/** What stands on one side of a position, as far as assertions care. */
export enum Side {
  Edge,
  Newline,
  Word,
  Other,
}

export function assertionsBetween(before: Side, after: Side): Assertion {
  const boundary = (before === Side.Word) !== (after === Side.Word);
  let holding = boundary ? Assertion.WordBoundary : Assertion.NoWordBoundary;
  if (before === Side.Edge) holding |= Assertion.BeginText | Assertion.BeginLine;
  if (before === Side.Newline) holding |= Assertion.BeginLine;
  if (after === Side.Edge) holding |= Assertion.EndText | Assertion.EndLine;
  if (after === Side.Newline) holding |= Assertion.EndLine;
  return holding;
}
