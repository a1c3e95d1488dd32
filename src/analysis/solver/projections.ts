// Attributes that are a part of another, such as `request.url_path` of `request.path`. A test of the
// part becomes a test of the whole, and so the solver knows exactly how the two relate.
import { DfaState } from "../../../assembly/format/automaton.js";
import { type Automaton, automaton, cutsAround, pointOf } from "./automata.js";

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

export const PROJECTIONS = { lower, upper, path, query, hostname };

export type Projection = keyof typeof PROJECTIONS;
