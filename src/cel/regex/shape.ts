import { Assertion, NfaOp } from "../../../assembly/format/automaton.js";
import { closure, type Nfa, parsePattern, reach } from "./nfa.js";

const REPLACEMENT = 0xfffd;
const ANY_ASSERTION = ~0;

/** What holds for every match of a pattern. */
export interface Shape {
  readonly anchoredAtStart: boolean;
  readonly anchoredAtEnd: boolean;
  /** What the text must start with. */
  readonly prefix: string;
}

function literalPrefix(nfa: Nfa): string {
  let prefix = "";
  for (let at = nfa.start; prefix.length < nfa.states.length; ) {
    const [only, other] = closure(nfa, [at], ANY_ASSERTION).filter(
      ({ op }) => op === NfaOp.Consume || op === NfaOp.Match,
    );
    const [low, high, more] =
      only?.op === NfaOp.Consume && !other ? (nfa.sets[only.argument] ?? []) : [];
    // U+FFFD also matches bytes that are not UTF-8, so it is no literal.
    if (!only || low === undefined || low !== high || more !== undefined || low === REPLACEMENT)
      break;
    prefix += String.fromCodePoint(low);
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
    prefix: anchoredAtStart ? literalPrefix(nfa) : "",
  };
}
