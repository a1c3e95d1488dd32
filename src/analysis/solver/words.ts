// Finds a text that passes some tests and fails others, or shows that there is none.
import { DfaState } from "../../../assembly/format/automaton.js";
import { MAX_CODE_POINT } from "../../cel/regex/nfa.js";
import { INVALID_BYTE } from "../../simulator/request.js";
import { type Automaton, matches, pointOf } from "./automata.js";

const MAX_STATES = 200_000;
const SURROGATES = [0xd800, 0xe000];
/** The characters that read best in an example come first. */
const PREFERRED = Array.from(
  `abcdefghijklmnopqrstuvwxyz1234567890/-_.GABCDEFHIJKLMNOPQRSTUVWXYZ~=:@+,!*é${INVALID_BYTE}`,
  pointOf,
);

/** The search had to stop. Its message says why. */
export class Undecided extends Error {}

export interface Demand {
  readonly automaton: Automaton;
  readonly passes: boolean;
}

/** One code point of each class that the tests tell apart. */
function symbolsOf(demands: readonly Demand[]): number[] {
  const all = new Set([0, ...SURROGATES, ...demands.flatMap(({ automaton }) => automaton.cuts)]);
  const cuts = [...all].filter((cut) => cut <= MAX_CODE_POINT).sort((a, b) => a - b);
  const chosen = cuts.map((low, i) => {
    const rank = PREFERRED.findIndex(
      (point) => low <= point && point < (cuts[i + 1] ?? Number.POSITIVE_INFINITY),
    );
    return { point: PREFERRED[rank] ?? low, rank: rank < 0 ? PREFERRED.length : rank };
  });
  return chosen.sort((a, b) => a.rank - b.rank).map(({ point }) => point);
}

function shortestWord(demands: readonly Demand[], deadline: number): string | undefined {
  const symbols = symbolsOf(demands);
  const queue = [{ states: demands.map(({ automaton }) => automaton.start), word: "" }];
  const seen = new Set<string>();
  const isLost = (state: DfaState, i: number): boolean =>
    state === (demands[i]?.passes ? DfaState.Reject : DfaState.Accept);
  for (const { states, word } of queue) {
    if (demands.every(({ automaton, passes }, i) => automaton.accepts(states[i] ?? 0) === passes))
      return word;
    if (seen.size > MAX_STATES)
      throw new Undecided("the tests of one attribute combine in too many ways");
    if (Date.now() > deadline) throw new Undecided("the time ran out; raise --timeout");
    for (const point of symbols) {
      const next = demands.map(({ automaton }, i) => automaton.step(states[i] ?? 0, point));
      if (next.some(isLost) || seen.has(String(next))) continue;
      seen.add(String(next));
      queue.push({ states: next, word: word + String.fromCodePoint(point) });
    }
  }
  return undefined;
}

/** Most demands are met by chance, so each joins the search only once a word has failed it. */
export function findWord<D extends Demand>(demands: readonly D[], deadline: number): string | D[] {
  let active: D[] = [];
  for (
    let word = shortestWord(active, deadline);
    word !== undefined;
    word = shortestWord(active, deadline)
  ) {
    const unmet = demands.filter(
      ({ automaton, passes }) => matches(automaton, word as string) !== passes,
    );
    if (!unmet[0]) return word;
    active.push(unmet.find(({ passes }) => passes) ?? unmet[0]);
  }
  for (const demand of active.slice(0, -1)) {
    const rest = active.filter((other) => other !== demand);
    if (shortestWord(rest, deadline) === undefined) active = rest;
  }
  return active;
}
