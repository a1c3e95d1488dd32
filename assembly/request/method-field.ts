import { byteAt, literal, peekAt, Slice, sizeOf } from "../memory/slice";
import { Char, isDigit, isLetter, toLower, toUpper } from "../wire/ascii";

const LETTERS = literal("method");
const MISMATCH = -1;

/**
 * Recognises the field's name in the spellings that servers take for it. PHP reads `.method` as `_method`
 * and ends a name at NUL, Rack drops brackets, and ASP.NET ignores case.
 */
@unmanaged
export class FieldName {
  private hasUnderscore: bool;
  private matched: i32;

  reset(): void {
    this.hasUnderscore = false;
    this.matched = 0;
  }

  get isRuledOut(): bool {
    return this.matched === MISMATCH;
  }

  get isMethod(): bool {
    return this.matched >= sizeOf(LETTERS);
  }

  add(byte: i32): void {
    if (this.isRuledOut || this.matched > sizeOf(LETTERS) || byte === Char.Backslash) return;
    const joins = byte === Char.Underscore || byte === Char.Dot;
    if (isLetter(byte) || isDigit(byte)) {
      const fits = this.hasUnderscore && toLower(byte) === peekAt(LETTERS, this.matched);
      this.matched = fits ? this.matched + 1 : MISMATCH;
    } else if (this.matched === 0) this.hasUnderscore = this.hasUnderscore || joins;
    // Other punctuation ends a whole name, and what follows no longer counts.
    else
      this.matched = this.isMethod && !joins && byte !== Char.Minus ? this.matched + 1 : MISMATCH;
  }
}

const wholeName = changetype<FieldName>(memory.data(offsetof<FieldName>()));

export function isMethodField(name: Slice): bool {
  wholeName.reset();
  for (let i = 0; i < sizeOf(name) && !wholeName.isRuledOut; i++) wholeName.add(byteAt(name, i));
  return wholeName.isMethod;
}

/** A set of methods, with a bit for each by its number in `bodyMethodAt`. */
export type BodyMethods = i32;

export const POST = literal("POST");
const PUT = literal("PUT");
const PATCH = literal("PATCH");
const DELETE = literal("DELETE");
const GET = literal("GET");

/** The methods that a body may name. The first is the request's own. */
export function bodyMethodAt(number: i32): Slice {
  if (number < 2) return number === 0 ? POST : PUT;
  if (number < 4) return number === 2 ? PATCH : DELETE;
  return GET;
}

export const BODY_METHODS = 5;
export const EVERY_BODY_METHOD: BodyMethods = (1 << BODY_METHODS) - 1;
export const UNKNOWN_METHOD: BodyMethods = 1 << BODY_METHODS;

/** Compares the letters of the field's value with those methods, whatever their case. */
@unmanaged
export class FieldValue {
  /** How many letters there were. */
  size: i32;
  /** The methods that start with them. */
  private candidates: BodyMethods;

  reset(): void {
    this.size = 0;
    this.candidates = EVERY_BODY_METHOD;
  }

  /** Returns what the value names if it ends here, since the upstream may not wait for more. */
  add(byte: i32): BodyMethods {
    if (!isLetter(byte)) return 0;
    let named = 0;
    for (let i = 0; i < BODY_METHODS; i++) {
      const method = bodyMethodAt(i);
      if (toUpper(byte) !== peekAt(method, this.size)) this.candidates &= ~(1 << i);
      else if (this.size + 1 === sizeOf(method)) named |= 1 << i;
    }
    this.size++;
    return this.candidates ? named & this.candidates : UNKNOWN_METHOD;
  }
}
