import { Scalar } from "yaml";
import type { Span } from "./diagnostic.js";
import { countBelow } from "./offsets.js";

/** What is used of a `Scalar`. The library's types reach this one, and must not need `yaml`. */
export interface WrittenScalar {
  readonly value: unknown;
  readonly source?: string;
  readonly type?: string;
  readonly range?: readonly [number, number, number] | null;
}

const HEX_DIGITS: Readonly<Record<string, number>> = { x: 2, u: 4, U: 8 };
const SPACE_ESCAPES = /[ \t\ntnvfr_LP]/;

function isSpace(character: string | undefined): boolean {
  return /\s/.test(character ?? "");
}

/** Where in the file each character of the scalar's value is, white space aside. */
function visibleSpans(text: string, scalar: WrittenScalar): Span[] {
  let [at, end] = scalar.range ?? [0, 0];
  const double = scalar.type === Scalar.QUOTE_DOUBLE;
  const single = scalar.type === Scalar.QUOTE_SINGLE;
  if (double || single) [at, end] = [at + 1, end - 1];
  else if (scalar.type !== Scalar.PLAIN) at = text.indexOf("\n", at) + 1 || end;
  const spans: Span[] = [];
  while (at < end) {
    const start = at++;
    let units = Number(!isSpace(text[start]));
    if (single && text[start] === "'") at++;
    if (double && text[start] === "\\") {
      const letter = text[at++] ?? "";
      const digits = text.slice(at, at + (HEX_DIGITS[letter] ?? 0));
      at += digits.length;
      const escaped = digits ? String.fromCodePoint(Number.parseInt(digits, 16)) : letter;
      units = (digits ? isSpace(escaped) : SPACE_ESCAPES.test(letter)) ? 0 : escaped.length;
    }
    for (; units > 0; units--) spans.push({ start, end: at });
  }
  return spans;
}

/** A long expression may have many problems. */
const pairings = new WeakMap<WrittenScalar, { inValue: number[]; inFile: Span[] }>();

/**
 * Maps a span in a scalar's value to the file. Folding and indentation only ever change white
 * space, so the other characters pair up in order.
 */
export function spanInScalar(text: string, scalar: WrittenScalar, inner: Span): Span {
  const value = String(scalar.source ?? scalar.value);
  const pairing = pairings.get(scalar) ?? {
    inValue: Array.from(value.matchAll(/\S/g), ({ index }) => index),
    inFile: visibleSpans(text, scalar),
  };
  pairings.set(scalar, pairing);
  const { inValue, inFile: spans } = pairing;
  const first = spans[countBelow(inValue, inner.start)];
  const last = spans[countBelow(inValue, inner.end) - 1];
  const start = first?.start ?? spans.at(-1)?.end ?? scalar.range?.[0] ?? 0;
  return { start, end: Math.max(last?.end ?? start, start) };
}
