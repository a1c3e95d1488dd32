// Tests of a text as automata over code points, whose states are made as they are reached.
import { assertionsBetween, DfaState, NfaOp, Side } from "../../../assembly/format/automaton.js";
import { closure, type NfaState, parsePattern, type Ranges } from "../../cel/regex/nfa.js";
import { shapeOf } from "../../cel/regex/shape.js";
import { INVALID_BYTE } from "../../simulator/request.js";

const REPLACEMENT = 0xfffd;

export interface Automaton {
  readonly start: DfaState;
  /** Code points from one of these up to the next are alike to it. */
  readonly cuts: readonly number[];
  step(state: DfaState, point: number): DfaState;
  accepts(state: DfaState): boolean;
}

/** A boolean is a final answer. */
interface Definition<State> {
  readonly start: State | boolean;
  readonly cuts: readonly number[];
  step(state: State, point: number): State | boolean;
  accepts(state: State): boolean;
}

export function pointOf(character: string): number {
  return character.codePointAt(0) ?? 0;
}

export function cutsAround(characters: string): number[] {
  return Array.from(characters, pointOf).flatMap((point) => [point, point + 1]);
}

export function automaton<State>({ start, cuts, step, accepts }: Definition<State>): Automaton {
  const states: { state: State; next: Map<number, DfaState> }[] = [];
  const numbers = new Map<string, DfaState>();
  const numberOf = (state: State | boolean): DfaState => {
    if (typeof state === "boolean") return state ? DfaState.Accept : DfaState.Reject;
    const number =
      numbers.get(String(state)) ?? states.push({ state, next: new Map() }) - 1 + DfaState.Start;
    numbers.set(String(state), number);
    return number;
  };
  return {
    start: numberOf(start),
    cuts,
    step: (from, point) => {
      const row = states[from - DfaState.Start];
      if (row && !row.next.has(point)) row.next.set(point, numberOf(step(row.state, point)));
      return row?.next.get(point) ?? from;
    },
    accepts: (at) => {
      const row = states[at - DfaState.Start];
      return row ? accepts(row.state) : at === DfaState.Accept;
    },
  };
}

export function matches({ start, step, accepts }: Automaton, text: string): boolean {
  let state = start;
  for (const character of text) {
    if (state < DfaState.Start) break;
    state = step(state, pointOf(character));
  }
  return accepts(state);
}

/** The state is how much of the literal the text ends with. */
export function literalTest(literal: string, fromStart: boolean, toEnd: boolean): Automaton {
  const points = Array.from(literal, pointOf);
  const reach = (length: number): number | boolean =>
    (length === points.length && !toEnd) || length;
  const endsWithStart = (length: number, point: number, part: number): boolean =>
    points[part - 1] === point &&
    points.slice(0, part - 1).every((one, i) => one === points[length - part + 1 + i]);
  return automaton<number>({
    start: reach(0),
    cuts: cutsAround(literal),
    step: (length, point) => {
      if (fromStart) return points[length] === point && reach(length + 1);
      let part = length + 1;
      while (part > 0 && !endsWithStart(length, point, part)) part--;
      return reach(part);
    },
    accepts: (length) => length === points.length,
  });
}

export function lengthTest(least: number): Automaton {
  return automaton<number>({
    start: least <= 0 || 0,
    cuts: [],
    step: (length) => length + 1 >= least || length + 1,
    accepts: () => false,
  });
}

function sideOf(point: number): Side {
  const character = String.fromCodePoint(point);
  return character === "\n" ? Side.Newline : /\w/.test(character) ? Side.Word : Side.Other;
}

function holds(ranges: Ranges, point: number): boolean {
  return ranges.some((low, i) => i % 2 === 0 && low <= point && point <= (ranges[i + 1] ?? 0));
}

/** From the same NFA as the filter's own. */
export function patternTest(pattern: string): Automaton {
  const nfa = parsePattern(pattern);
  const { anchoredAtStart } = shapeOf(pattern);
  const reached = ([before = Side.Edge, ...states]: number[], after: Side): NfaState[] =>
    closure(nfa, [...states, nfa.start], assertionsBetween(before, after));
  const isMatch = ({ op }: NfaState): boolean => op === NfaOp.Match;
  return automaton<number[]>({
    start: [Side.Edge],
    cuts: [...nfa.sets, Array.from("\n\n09AZ__az", pointOf)].flatMap((ranges) =>
      ranges.map((bound, i) => bound + (i % 2)),
    ),
    step: (state, point) => {
      const found = reached(state, sideOf(point));
      if (found.some(isMatch)) return true;
      const seen = point === pointOf(INVALID_BYTE) ? REPLACEMENT : point;
      const next = found.flatMap(({ op, argument, next: target }) =>
        op === NfaOp.Consume && holds(nfa.sets[argument] ?? [], seen) ? target : [],
      );
      return (
        (next.length > 0 || !anchoredAtStart) && [
          sideOf(point),
          ...[...new Set(next)].sort((a, b) => a - b),
        ]
      );
    },
    accepts: (state) => reached(state, Side.Edge).some(isMatch),
  });
}
