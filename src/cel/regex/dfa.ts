import { assertionsBetween, DfaState, NfaOp, Side } from "../../../assembly/format/automaton.js";
import { MAX_DFA_CELLS } from "../../../assembly/format/limits.js";
import type { Alphabet } from "./alphabet.js";
import { closure, type Nfa, type NfaState } from "./nfa.js";

/** Visits to NFA states after which the construction gives up. It bounds the compile time. */
const MAX_WORK = 2_000_000;

export interface DfaRow {
  readonly acceptsAtEnd: boolean;
  /** By class. The first row is state `DfaState.Start`. */
  readonly targets: readonly number[];
}

/** Sends every state that can no longer match to `Reject`, so that an anchored pattern stops early. */
function pruned(rows: readonly DfaRow[]): DfaRow[] {
  const sources = new Map<number, Set<number>>();
  const live = new Set<number>([DfaState.Accept]);
  rows.forEach(({ acceptsAtEnd, targets }, i) => {
    if (acceptsAtEnd) live.add(i + DfaState.Start);
    for (const target of targets)
      sources.set(target, (sources.get(target) ?? new Set<number>()).add(i + DfaState.Start));
  });
  for (const state of live) for (const source of sources.get(state) ?? []) live.add(source);
  return rows.map((row) => ({
    ...row,
    targets: row.targets.map((target) => (live.has(target) ? target : DfaState.Reject)),
  }));
}

/** The subset construction, for a search anywhere in the text. Undefined if it would be too large. */
export function buildDfa(nfa: Nfa, alphabet: Alphabet): DfaRow[] | undefined {
  const numbers = new Map<string, number>();
  const subsets: { readonly before: Side; readonly states: number[] }[] = [];
  const numberOf = (before: Side, targets: readonly number[]): number => {
    const states = [...new Set(targets)].sort((a, b) => a - b);
    const key = `${before} ${states.join()}`;
    const number = numbers.get(key) ?? subsets.push({ before, states }) - 1 + DfaState.Start;
    numbers.set(key, number);
    return number;
  };

  const rows: DfaRow[] = [];
  let work = 0;
  numberOf(Side.Edge, []);
  for (const { before, states } of subsets) {
    const closures: NfaState[][] = [];
    const reached = (after: Side): NfaState[] => {
      closures[after] ??= closure(nfa, [...states, nfa.start], assertionsBetween(before, after));
      work += closures[after].length;
      return closures[after];
    };
    const matches = (found: NfaState[]): boolean => found.some(({ op }) => op === NfaOp.Match);
    const targets = alphabet.sides.map((side, member) => {
      const found = reached(side);
      if (matches(found)) return DfaState.Accept;
      const consuming = found.filter(
        ({ op, argument }) => op === NfaOp.Consume && alphabet.members[argument]?.has(member),
      );
      return numberOf(
        side,
        consuming.map(({ next }) => next),
      );
    });
    rows.push({ acceptsAtEnd: matches(reached(Side.Edge)), targets });
    if (work > MAX_WORK || subsets.length * (targets.length + 1) > MAX_DFA_CELLS) return undefined;
  }
  return pruned(rows);
}
