import { Kind } from "../../assembly/format/program.js";
import { concatBytes, fromUtf8, toUtf8 } from "../bytes/encodings.js";
import type { Span } from "../source/diagnostic.js";
import { Failure } from "./problem.js";
import type { Value } from "./value.js";

export interface Token extends Span {
  readonly type: "literal" | "word" | "backquoted" | "symbol" | "end";
  readonly text: string;
  /** A number's is not yet checked for range, since a minus may precede it. */
  readonly value?: Value;
}

const SPACE = /(?:[ \t\n\f\r]+|\/\/[^\n]*)/y;
const QUOTE = /(?:[bB][rR]?|[rR][bB]?)?(?:"""|'''|"|')/y;
const DOUBLE = /\d*\.\d+(?:[eE][+-]?\d+)?|\d+[eE][+-]?\d+/y;
const INTEGER = /(?:0x[\da-fA-F]+|\d+)[uU]?/y;
const WORD = /[A-Za-z_]\w*/y;
const BACKQUOTED = /`[\w./ -]+`/y;
const SYMBOL = /&&|\|\||[=!<>]=|[-+*/%!<>?:.,()[\]{}]/y;
const ESCAPE =
  /\\(?:[abfnrtv\\?"'`]|[xX][\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-3][0-7]{2})/y;

const CONTROL_ESCAPES: Readonly<Record<string, number>> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
};

const STRAY_ADVICE: readonly (readonly [RegExp, string])[] = [
  [/=/, "compare with `==`"],
  [/&/, "write `&&`"],
  [/\|/, "write `||`"],
  [/[‘’“”„]/, "replace the curly quotes with straight ones"],
  [/#/, "a CEL comment starts with `//`"],
  [/[\s\p{Cf}]/u, "replace it with a plain space"],
];

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? text.slice(at, pattern.lastIndex) : undefined;
}

function decodeEscape(sequence: string, isBytes: boolean, span: Span): Uint8Array {
  const letter = sequence.charAt(1);
  let code = CONTROL_ESCAPES[letter] ?? letter.charCodeAt(0);
  if (/\d/.test(letter)) code = Number.parseInt(sequence.slice(1), 8);
  else if (sequence.length > 2) code = Number.parseInt(sequence.slice(2), 16);
  if (isBytes && /u/i.test(letter))
    throw new Failure(
      span,
      "a bytes literal cannot hold a Unicode escape",
      "write its bytes as `\\x` escapes",
    );
  if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
    throw new Failure(span, `\`${sequence}\` is not a Unicode character`);
  return isBytes ? Uint8Array.of(code) : toUtf8(String.fromCodePoint(code));
}

function scanString(text: string, start: number, opening: string): Token {
  const quote = opening.replace(/^\w*/, "");
  const isBytes = /b/i.test(opening);
  const isRaw = /r/i.test(opening);
  const parts: Uint8Array[] = [];
  let from = start + opening.length;
  let at = from;
  while (!text.startsWith(quote, at)) {
    const character = text[at];
    if (
      character === undefined ||
      (quote.length === 1 && (character === "\n" || character === "\r"))
    ) {
      throw new Failure({ start, end: at }, "this string is not closed", `end it with ${quote}`);
    }
    if (character !== "\\" || isRaw) {
      at++;
      continue;
    }
    const sequence = matchAt(ESCAPE, text, at);
    const span = { start: at, end: at + (sequence?.length ?? 2) };
    if (!sequence) {
      throw new Failure(
        span,
        `\`${text.slice(span.start, span.end)}\` is not an escape in CEL`,
        'double the backslash, or use a raw string such as r"\\d+"',
      );
    }
    parts.push(toUtf8(text.slice(from, at)), decodeEscape(sequence, isBytes, span));
    at = from = span.end;
  }
  const bytes = concatBytes([...parts, toUtf8(text.slice(from, at))]);
  const value: Value = isBytes
    ? { kind: Kind.Bytes, value: bytes }
    : { kind: Kind.String, value: fromUtf8(bytes) };
  const end = at + quote.length;
  return { type: "literal", start, end, text: text.slice(start, end), value };
}

function scanToken(text: string, start: number): Token {
  const token = (type: Token["type"], found: string, value?: Value): Token => ({
    type,
    start,
    end: start + found.length,
    text: found,
    value,
  });
  const opening = matchAt(QUOTE, text, start);
  if (opening) return scanString(text, start, opening);
  const word = matchAt(WORD, text, start);
  if (word) return token("word", word);
  const double = matchAt(DOUBLE, text, start);
  if (double) return token("literal", double, { kind: Kind.Double, value: Number(double) });
  const integer = matchAt(INTEGER, text, start);
  if (integer) {
    const digits = integer.replace(/u$/i, "");
    return token("literal", integer, {
      kind: digits === integer ? Kind.Int : Kind.Uint,
      value: BigInt(digits),
    });
  }
  const symbol = matchAt(SYMBOL, text, start);
  if (symbol) return token("symbol", symbol);
  const backquoted = matchAt(BACKQUOTED, text, start);
  if (backquoted) return token("backquoted", backquoted);
  const code = text.codePointAt(start) ?? 0;
  const stray = String.fromCodePoint(code);
  const shown = /[\s\p{C}]/u.test(stray)
    ? `U+${code.toString(16).toUpperCase().padStart(4, "0")}`
    : `\`${stray}\``;
  throw new Failure(
    token("symbol", stray),
    `unexpected character ${shown}`,
    STRAY_ADVICE.find(([pattern]) => pattern.test(stray))?.[1],
  );
}

/** The first token at or after this offset. */
export function nextToken(text: string, from: number): Token {
  let at = from;
  for (let space = matchAt(SPACE, text, at); space; space = matchAt(SPACE, text, at))
    at += space.length;
  return at < text.length ? scanToken(text, at) : { type: "end", start: from, end: from, text: "" };
}
