import { Assertion, NfaOp, Side } from "../../../assembly/format/automaton.js";
import { MAX_CODE_POINT, type Nfa, type Ranges } from "./nfa.js";

/** The classes of code points that a pattern cannot tell apart. */
export interface Alphabet {
  /** Consecutive ranges, each up to the start of the next. */
  readonly ranges: readonly { readonly start: number; readonly class: number }[];
  /** For each class, what it counts as in an assertion. */
  readonly sides: readonly Side[];
  /** For each of the NFA's sets, the classes in it. */
  readonly members: readonly ReadonlySet<number>[];
}

const NEWLINE: Ranges = [0x0a, 0x0a];
const WORD: Ranges = Array.from("09AZ__az", (character) => character.charCodeAt(0));

function asserts(nfa: Nfa, assertions: number): boolean {
  return nfa.states.some(({ op, argument }) => op === NfaOp.Assert && argument & assertions);
}

export function alphabetOf(nfa: Nfa): Alphabet {
  const sets = [
    asserts(nfa, Assertion.BeginLine | Assertion.EndLine) ? NEWLINE : [],
    asserts(nfa, Assertion.WordBoundary | Assertion.NoWordBoundary) ? WORD : [],
    ...nfa.sets,
  ];
  const edges = sets.flatMap((ranges) => ranges.map((bound, i) => bound + (i % 2)));
  const starts = [...new Set([0, ...edges])]
    .filter((start) => start <= MAX_CODE_POINT)
    .sort((a, b) => a - b);
  const positions = new Map(starts.map((start, i) => [start, i]));
  const holders = starts.map((): number[] => []);
  sets.forEach((ranges, set) => {
    for (let i = 0; i < ranges.length; i += 2) {
      const end = positions.get((ranges[i + 1] ?? 0) + 1) ?? starts.length;
      for (let at = positions.get(ranges[i] ?? 0) ?? end; at < end; at++) holders[at]?.push(set);
    }
  });

  const classes = new Map<string, number>();
  const [newlines = new Set<number>(), words = new Set<number>(), ...members] = sets.map(
    () => new Set<number>(),
  );
  const classesIn = [newlines, words, ...members];
  const ranges = holders.map((held, i) => {
    const number = classes.get(held.join()) ?? classes.size;
    classes.set(held.join(), number);
    for (const set of held) classesIn[set]?.add(number);
    return { start: starts[i] ?? 0, class: number };
  });
  const sides = Array.from(classes.values(), (one) =>
    newlines.has(one) ? Side.Newline : words.has(one) ? Side.Word : Side.Other,
  );
  return {
    ranges: ranges.filter((range, i) => range.class !== ranges[i - 1]?.class),
    sides,
    members,
  };
}
