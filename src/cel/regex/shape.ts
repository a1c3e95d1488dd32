import { Assertion, NfaOp } from "../../../assembly/format/automaton.js";
import { closure, type Nfa, type NfaState, parsePattern, reach } from "./nfa.js";

const REPLACEMENT = 0xfffd;
const ANY_ASSERTION = ~0;
/** These bound the search for literals, which is quadratic. */
const MAX_SEARCHED_STATES = 256;
const MAX_CANDIDATES = 4;

/** What holds for every match of a pattern. */
export interface Shape {
  readonly anchoredAtStart: boolean;
  readonly anchoredAtEnd: boolean;
  /** What the text must start with. */
  readonly prefix: string;
  /** Some of the texts that it must contain, longest first. */
  requiredLiterals(): string[];
}

/** U+FFFD also matches bytes that are not UTF-8, so it is no literal. */
function onlyCodePoint([low, high, more]: readonly number[] = []): number | undefined {
  return low === high && more === undefined && low !== REPLACEMENT ? low : undefined;
}

/** What every path from this state must read first. */
function literalFrom(nfa: Nfa, first: number): string {
  let prefix = "";
  for (let at = first; prefix.length < nfa.states.length; ) {
    const [only, other] = closure(nfa, [at], ANY_ASSERTION).filter(
      ({ op }) => op === NfaOp.Consume || op === NfaOp.Match,
    );
    const codePoint =
      only?.op === NfaOp.Consume && !other ? onlyCodePoint(nfa.sets[only.argument]) : undefined;
    if (!only || codePoint === undefined) break;
    prefix += String.fromCodePoint(codePoint);
    at = only.next;
  }
  return prefix;
}

export function shapeOf(pattern: string): Shape {
  const nfa = parsePattern(pattern);
  const matchesWithout = (assertion: Assertion): boolean =>
    reach(
      nfa,
      [nfa.start],
      ({ op, argument }) => op !== NfaOp.Assert || !(argument & assertion),
    ).some(({ op }) => op === NfaOp.Match);
  const anchoredAtStart = closure(nfa, [nfa.start], ~Assertion.BeginText).every(
    ({ op }) => op !== NfaOp.Consume && op !== NfaOp.Match,
  );
  return {
    anchoredAtStart,
    anchoredAtEnd: !matchesWithout(Assertion.EndText),
    prefix: anchoredAtStart ? literalFrom(nfa, nfa.start) : "",
    requiredLiterals: () => requiredLiterals(nfa),
  };
}

function requiredLiterals(nfa: Nfa): string[] {
  if (nfa.states.length > MAX_SEARCHED_STATES) return [];
  const isLiteral = ({ op, argument }: NfaState): boolean =>
    op === NfaOp.Consume && onlyCodePoint(nfa.sets[argument]) !== undefined;
  const starts = new Set([
    nfa.start,
    ...nfa.states
      .filter((state) => !isLiteral(state))
      .flatMap(({ op, next, argument }) => (op === NfaOp.Split ? [next, argument] : [next])),
  ]);
  const isRequired = (state: NfaState): boolean =>
    !reach(nfa, [nfa.start], (other) => other !== state).some(({ op }) => op === NfaOp.Match);
  return nfa.states
    .flatMap((state, at) =>
      isLiteral(state) && starts.has(at) ? [{ state, text: literalFrom(nfa, at) }] : [],
    )
    .sort((a, b) => b.text.length - a.text.length)
    .slice(0, MAX_CANDIDATES)
    .filter(({ state }) => isRequired(state))
    .map(({ text }) => text);
}
