// Splits a Go template into text and the tokens of its actions.
import { Kind } from "../../../../assembly/format/program.js";
import { Failure } from "../../../cel/problem.js";
import { stringValue, type Value } from "../../../cel/value.js";
import type { Span } from "../../../source/diagnostic.js";

export interface Token extends Span {
  /** A `path` is `.`, `.a.b`, `$x` or `$x.a`. `close` is `}}`. */
  readonly type: "text" | "open" | "close" | "path" | "word" | "literal" | "symbol" | "end";
  readonly text: string;
  readonly value?: Value;
}

const ACTION_TOKENS: readonly (readonly [Token["type"], RegExp])[] = [
  ["close", /[ \t\r\n]+-\}\}[ \t\r\n]*|[ \t\r\n]*\}\}/y],
  ["literal", /"(?:[^"\\\n]|\\.)*"|`[^`]*`|[+-]?\.?\d[\w.]*(?:(?<=[eE])[+-]\d+)?/y],
  ["path", /\$[\p{L}\d_]*(?:\.[\p{L}\d_]+)*|(?:\.[\p{L}\d_]+)+|\./uy],
  ["word", /[\p{L}_][\p{L}\d_]*/uy],
  ["symbol", /:=|[=|(),]/y],
];
const OPEN = /[ \t\r\n]*\{\{-[ \t\r\n]|\{\{/g;
const COMMENT = /\/\*.*?\*\/(?:[ \t\r\n]-\}\}[ \t\r\n]*|\}\})/sy;
const SPACE = /[ \t\r\n]+/y;
const ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\\": "\\",
  '"': '"',
};

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function unquote(text: string, span: Span): string {
  if (text.startsWith("`")) return text.slice(1, -1).replaceAll("\r", "");
  return text
    .slice(1, -1)
    .replace(
      /\\(x[0-7][\da-fA-F]|u(?![dD][89a-fA-F])[\da-fA-F]{4}|U000[\da-fA-F]{5}|.)/g,
      (_, sequence: string) => {
        const character =
          sequence.length > 1
            ? String.fromCodePoint(Number.parseInt(sequence.slice(1), 16))
            : ESCAPES[sequence];
        if (character === undefined)
          throw new Failure(
            span,
            `celgate does not support the escape \`\\${sequence}\` in a template`,
          );
        return character;
      },
    );
}

function literalValue(text: string, span: Span): Value {
  if (/^["`]/.test(text)) return stringValue(unquote(text, span));
  if (/^[+-]?(0|[1-9]\d{0,17})$/.test(text)) return { kind: Kind.Int, value: BigInt(text) };
  if (
    /^[+-]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][+-]?\d+)?$/.test(text) &&
    Number.isFinite(Number(text))
  )
    return { kind: Kind.Double, value: Number(text) };
  throw new Failure(span, "celgate supports only plain decimal numbers in a template");
}

function scanAction(text: string, from: number, tokens: Token[]): number {
  for (let start = from; ; ) {
    const [type, match] =
      ACTION_TOKENS.map(
        ([name, pattern]) => [name, matchAt(pattern, text, start)?.[0]] as const,
      ).find(([, found]) => found) ?? [];
    const space = type === "close" ? undefined : matchAt(SPACE, text, start)?.[0];
    if (space) start += space.length;
    else if (!type || !match) {
      throw start >= text.length
        ? new Failure(
            { start: from - 2, end: from },
            "this action is not closed",
            "end it with `}}`",
          )
        : new Failure({ start, end: start + 1 }, `unexpected \`${text[start]}\` in a template`);
    } else {
      const span = { start, end: start + match.length };
      tokens.push({
        ...span,
        type,
        text: match,
        value: type === "literal" ? literalValue(match, span) : undefined,
      });
      if (type === "close") return span.end;
      start = span.end;
    }
  }
}

/** White space that `{{-` and `-}}` trim is already gone, and so are comments. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; ) {
    const open = matchAt(OPEN, text, at);
    const end = open?.index ?? text.length;
    if (end > at) tokens.push({ type: "text", start: at, end, text: text.slice(at, end) });
    if (!open) break;
    at = end + open[0].length;
    const comment = matchAt(COMMENT, text, at)?.[0];
    if (comment) at += comment.length;
    else {
      tokens.push({ type: "open", start: end, end: at, text: "{{" });
      at = scanAction(text, at, tokens);
    }
  }
  return [...tokens, { type: "end", start: text.length, end: text.length, text: "" }];
}
