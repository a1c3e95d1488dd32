// re2js parses a pattern and compiles it to RE2's instructions. This reads those as an NFA.
import { RE2JS } from "re2js";
import { NfaOp } from "../../../assembly/format/automaton.js";

/** Inclusive bounds of code points, two by two. */
export type Ranges = readonly number[];

export interface NfaState {
  readonly op: NfaOp;
  readonly next: number;
  readonly argument: number;
}

export interface Nfa {
  readonly states: readonly NfaState[];
  readonly start: number;
  /** What each `Consume` state's argument names. */
  readonly sets: readonly Ranges[];
}

/** re2js does not export these, so its version is pinned and a differential test guards them. */
enum Re2Op {
  Alt = 1,
  AltMatch,
  Capture,
  EmptyWidth,
  Fail,
  Match,
  Nop,
  Rune,
  Rune1,
  RuneAny,
  RuneAnyNotNewline,
}
const RE2_FOLD_CASE = 1;

interface Re2Program {
  readonly start: number;
  readonly inst: readonly { op: Re2Op; out: number; arg: number; runes: ArrayLike<number> }[];
}

export const MAX_CODE_POINT = 0x10ffff;
const NEWLINE = 0x0a;

function programOf(pattern: string): Re2Program {
  return (RE2JS.compile(pattern).re2() as unknown as { prog: Re2Program }).prog;
}

/** All cases of a letter. In a class with a second member, RE2 writes them out. */
function caseVariants(codePoint: number): Ranges {
  const { inst } = programOf(`(?i)[\\x{${codePoint.toString(16)}}\\x{10ffff}]`);
  return Array.from(inst.find(({ op }) => op === Re2Op.Rune)?.runes ?? []).slice(0, -2);
}

function rangesOf({ op, arg, runes }: Re2Program["inst"][number]): Ranges {
  if (op === Re2Op.RuneAny) return [0, MAX_CODE_POINT];
  if (op === Re2Op.RuneAnyNotNewline) return [0, NEWLINE - 1, NEWLINE + 1, MAX_CODE_POINT];
  const only = runes[0] ?? 0;
  if (op !== Re2Op.Rune1 && runes.length !== 1) return Array.from(runes);
  return op === Re2Op.Rune && arg & RE2_FOLD_CASE ? caseVariants(only) : [only, only];
}

/** Throws re2js's error for a pattern that is not valid. */
export function parsePattern(pattern: string): Nfa {
  const { inst, start } = programOf(pattern);
  const sets: Ranges[] = [];
  const numbers = new Map<string, number>();
  const states = inst.map((one): NfaState => {
    const next = one.out;
    switch (one.op) {
      case Re2Op.Fail:
        return { op: NfaOp.Fail, next: 0, argument: 0 };
      case Re2Op.Match:
        return { op: NfaOp.Match, next: 0, argument: 0 };
      case Re2Op.Alt:
      case Re2Op.AltMatch:
        return { op: NfaOp.Split, next, argument: one.arg };
      case Re2Op.Capture:
      case Re2Op.Nop:
        return { op: NfaOp.Assert, next, argument: 0 };
      case Re2Op.EmptyWidth:
        return { op: NfaOp.Assert, next, argument: one.arg };
      default: {
        const key = `${one.op} ${one.arg & RE2_FOLD_CASE} ${Array.from(one.runes).join()}`;
        const argument = numbers.get(key) ?? sets.push(rangesOf(one)) - 1;
        numbers.set(key, argument);
        return { op: NfaOp.Consume, next, argument };
      }
    }
  });
  return { states, start, sets };
}

/** The states reached from these, through each state that `passes`. */
export function reach(
  nfa: Nfa,
  from: readonly number[],
  passes: (state: NfaState) => boolean,
): NfaState[] {
  const seen = new Set(from);
  const reached: NfaState[] = [];
  for (const number of seen) {
    const state = nfa.states[number] as NfaState;
    reached.push(state);
    if (state.op === NfaOp.Fail || state.op === NfaOp.Match || !passes(state)) continue;
    seen.add(state.next);
    if (state.op === NfaOp.Split) seen.add(state.argument);
  }
  return reached;
}

/** The states reached without consuming, where exactly these assertions hold. */
export function closure(nfa: Nfa, from: readonly number[], holding: number): NfaState[] {
  return reach(
    nfa,
    from,
    ({ op, argument }) =>
      op === NfaOp.Split || (op === NfaOp.Assert && (argument & ~holding) === 0),
  );
}
