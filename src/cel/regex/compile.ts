import { RE2JSException } from "re2js";
import { DfaState, Engine } from "../../../assembly/format/automaton.js";
import { Kind } from "../../../assembly/format/program.js";
import type { Span } from "../../source/diagnostic.js";
import { MAX_PATTERN_INSTRUCTIONS, MAX_PATTERN_LENGTH } from "../limits.js";
import { Failure } from "../problem.js";
import type { Value } from "../value.js";
import { Writer } from "../writer.js";
import { type Alphabet, alphabetOf } from "./alphabet.js";
import { buildDfa, type DfaRow } from "./dfa.js";
import { type Nfa, parsePattern } from "./nfa.js";

const MAX_CACHED_PATTERNS = 1024;

/** Many rules often share a pattern. */
const cache = new Map<string, Value>();

function commonest(targets: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const target of targets) counts.set(target, (counts.get(target) ?? 0) + 1);
  return [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best))[0];
}

function writeDfa(out: Writer, rows: readonly DfaRow[]): void {
  out.varint(Engine.Dfa).each(rows, ({ acceptsAtEnd, targets }) => {
    const usual = commonest(targets);
    const exceptions = [...targets.entries()].filter(([, target]) => target !== usual);
    out.varint(acceptsAtEnd ? DfaState.Accept : DfaState.Reject).varint(usual);
    out.each(exceptions, ([member, target]) => out.varint(member).varint(target));
  });
}

function writeNfa(out: Writer, nfa: Nfa, alphabet: Alphabet): void {
  out.varint(Engine.Nfa).each(alphabet.members, (members) => {
    const bits = new Uint8Array(Math.ceil(alphabet.sides.length / 8));
    for (const member of members)
      bits[member >> 3] = (bits[member >> 3] ?? 0) | (1 << (member & 7));
    out.raw(bits);
  });
  out.varint(nfa.states.length).varint(nfa.start);
  for (const { op, next, argument } of nfa.states) out.varint(op).varint(next).varint(argument);
}

export function encodePattern(nfa: Nfa, engine: Engine = Engine.Dfa): Uint8Array {
  const alphabet = alphabetOf(nfa);
  const out = new Writer().varint(alphabet.sides.length);
  out.each(alphabet.ranges, (range, i) =>
    out.varint(range.start - (alphabet.ranges[i - 1]?.start ?? 0)).varint(range.class),
  );
  const rows = engine === Engine.Dfa ? buildDfa(nfa, alphabet) : undefined;
  if (rows) writeDfa(out, rows);
  else writeNfa(out, nfa, alphabet);
  return out.finish();
}

function parseWithinLimits(source: string, span: Span): Nfa {
  if (source.length > MAX_PATTERN_LENGTH)
    throw new Failure(
      span,
      `the pattern is longer than the limit of ${MAX_PATTERN_LENGTH} characters`,
      "for many exact strings, use `in` with a list",
    );
  try {
    const nfa = parsePattern(source);
    if (nfa.states.length <= MAX_PATTERN_INSTRUCTIONS) return nfa;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const advice = /\(\?<?[=!]|\\[1-9]/.test(source)
      ? "RE2 has no lookaround or backreferences; combine several tests with `&&` and `!`"
      : "patterns have RE2's syntax";
    throw new Failure(
      span,
      `invalid pattern: ${error.message.replace("error parsing regexp: ", "")}`,
      advice,
    );
  }
  throw new Failure(
    span,
    `the pattern expands to more than the limit of ${MAX_PATTERN_INSTRUCTIONS} instructions`,
    "use smaller counts in `{n,m}`, and test the length with `size()`",
  );
}

/** Compiles a pattern that the compiler made itself, and knows to be valid. */
export function patternValue(source: string): Value {
  return { kind: Kind.Regex, source, table: encodePattern(parsePattern(source)) };
}

export function compilePattern(source: string, span: Span): Value {
  const regex = cache.get(source) ?? {
    kind: Kind.Regex,
    source,
    table: encodePattern(parseWithinLimits(source, span)),
  };
  if (cache.size >= MAX_CACHED_PATTERNS) cache.clear();
  cache.set(source, regex);
  return regex;
}
