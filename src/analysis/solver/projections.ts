// Attributes that are a part of another, such as `request.url_path` of `request.path`. A test of the
// part becomes a test of the whole, and so the solver knows exactly how the two relate.
import { DfaState } from "../../../assembly/format/automaton.js";
import { type Automaton, automaton, cutsAround, matches, pointOf } from "./automata.js";
import {
  ASCII_DECODING,
  afterSlashes,
  between,
  replacing,
  splitPart,
  transduced,
} from "./transducers.js";

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const [QUESTION, COLON, DOT, OPEN, CLOSE] = Array.from("?:.[]", pointOf);

function settled(state: DfaState): DfaState | boolean {
  return state < DfaState.Start ? state === DfaState.Accept : state;
}

function recased(inner: Automaton, from: string, to: string): Automaton {
  const points = new Map(Array.from(from, (letter, i) => [pointOf(letter), to.charCodeAt(i)]));
  return {
    ...inner,
    cuts: [...inner.cuts, ...cutsAround(from)],
    step: (state, point) => inner.step(state, points.get(point) ?? point),
  };
}

function lower(inner: Automaton): Automaton {
  return recased(inner, LETTERS.toUpperCase(), LETTERS);
}

function upper(inner: Automaton): Automaton {
  return recased(inner, LETTERS, LETTERS.toUpperCase());
}

function path(inner: Automaton): Automaton {
  return automaton<DfaState>({
    start: settled(inner.start),
    cuts: [...inner.cuts, ...cutsAround("?")],
    step: (state, point) =>
      point === QUESTION ? inner.accepts(state) : settled(inner.step(state, point)),
    accepts: inner.accepts,
  });
}

function query(inner: Automaton): Automaton {
  return automaton<DfaState | "before">({
    start: "before",
    cuts: [...inner.cuts, ...cutsAround("?")],
    step: (state, point) =>
      state !== "before"
        ? settled(inner.step(state, point))
        : point === QUESTION
          ? settled(inner.start)
          : state,
    accepts: (state) => inner.accepts(state === "before" ? inner.start : state),
  });
}

/** The state holds the inner one before and after the dots that may turn out to be trailing. */
function hostname(cased: Automaton): Automaton {
  const inner = lower(cased);
  return automaton<[beforeDots: DfaState, now: DfaState, place: "start" | "brackets" | "name"]>({
    start: [inner.start, inner.start, "start"],
    cuts: [...inner.cuts, ...cutsAround(":.[]")],
    step: ([beforeDots, now, place], point) => {
      if (point === COLON && place !== "brackets") return inner.accepts(beforeDots);
      const next = inner.step(now, point);
      const inBrackets =
        place === "start" ? point === OPEN : place === "brackets" && point !== CLOSE;
      if (point !== DOT && next < DfaState.Start) return next === DfaState.Accept;
      return [point === DOT ? beforeDots : next, next, inBrackets ? "brackets" : "name"];
    },
    accepts: ([beforeDots]) => inner.accepts(beforeDots),
  });
}

/** As assembly/cel/fold-case.ts has it. */
const FOLDED_LETTERS = replacing({
  "\u0130": "i",
  "\u0131": "i",
  "\u017f": "s",
  "\u212a": "k",
  "%c4%b0": "i",
  "%c4%b1": "i",
  "%c5%bf": "s",
  "%e2%84%aa": "k",
});

const NAMED = {
  lower,
  upper,
  path,
  query,
  hostname,
  fold: (inner: Automaton) => lower(transduced(inner, FOLDED_LETTERS)),
  decoded: (inner: Automaton) => transduced(inner, ASCII_DECODING),
};

export type Projection =
  | keyof typeof NAMED
  | readonly ["part", separator: string, number: number]
  | readonly ["after slashes", count: number]
  | readonly ["between", prefix: string, suffix: string];

function project(inner: Automaton, projection: Projection): Automaton {
  if (typeof projection === "string") return NAMED[projection](inner);
  if (projection[0] === "part") return transduced(inner, splitPart(projection[1], projection[2]));
  if (projection[0] === "between") return transduced(inner, between(projection[1], projection[2]));
  return transduced(inner, afterSlashes(projection[1]));
}

/** The test of a whole text that says whether its projection passes this one. */
export function throughProjections(test: Automaton, projections: readonly Projection[]): Automaton {
  return projections.reduceRight(project, test);
}

/** What the projections make of one text. A test that only records its input finds that out. */
export function projectionOf(text: string, projections: readonly Projection[]): string {
  let result = "";
  const recorder = automaton<string>({
    start: "",
    cuts: [],
    step: (seen, point) => seen + String.fromCodePoint(point),
    accepts: (seen) => {
      result = seen;
      return true;
    },
  });
  matches(throughProjections(recorder, projections), text);
  return result;
}
