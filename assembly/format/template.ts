/**
 * What a Go template needs beyond CEL. To these, null is Go's nil, an empty optional is a missing
 * value, and only an int is a Go int.
 */
export enum TemplateFunction {
  /** `.name` */
  Field,
  /** `{{ value }}` */
  Print,
  /** Go's `print` of a list; with a second operand, `println`. */
  Sprint,
  /** One clause of `printf`: the value, the clause as `ClauseFlag`s and its verb, the width, the precision. */
  Clause,
  Truth,
  /** The `[key, value]` pairs that `range` visits. */
  Pairs,
  Equal,
  Less,
  Length,
  Index,
  Slice,
  HasKey,
  Html,
  Js,
  UrlQuery,
  /** The value, then the prefix of each line after the first. */
  Json,
}

/** The flags lie above the verb's byte. */
export enum ClauseFlag {
  Left = 0x100,
  Zeros = 0x200,
  Plus = 0x400,
}

export const VERB_MASK = 0xff;
export const MAX_CLAUSE_WIDTH = 100;
