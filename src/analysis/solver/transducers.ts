// Functions from text to text that read one character at a time. A test of the result becomes a test of the input.
import { DfaState } from "../../../assembly/format/automaton.js";
import { type Automaton, automaton, cutsAround, pointOf } from "./automata.js";

/** Its state is a text, which starts empty. */
export interface Transducer {
  /** The characters that it tells apart. It passes all others on, or drops them. */
  readonly characters: string;
  readonly prefix?: string;
  /** Gives the output, and the next state; or no state if the rest of the input does not matter. */
  step(state: string, character: string): readonly [output: string, next?: string];
  /** The output at the input's end. */
  finish(state: string): string;
}

export function transduced(
  inner: Automaton,
  { characters, prefix = "", step, finish }: Transducer,
): Automaton {
  const after = (start: DfaState, text: string): DfaState =>
    Array.from(text, pointOf).reduce((state, point) => inner.step(state, point), start);
  const stateOf = (state: DfaState, own?: string): [DfaState, string] | boolean =>
    own === undefined || state < DfaState.Start ? inner.accepts(state) : [state, own];
  return automaton<[DfaState, string]>({
    start: stateOf(after(inner.start, prefix), ""),
    cuts: [...inner.cuts, ...cutsAround(characters)],
    step: ([state, own], point) => {
      const [output, next] = step(own, String.fromCodePoint(point));
      return stateOf(after(state, output), next);
    },
    accepts: ([state, own]) => inner.accepts(after(state, finish(own))),
  });
}

export function between(prefix: string, suffix: string): Transducer {
  return { characters: "", prefix, step: (_, character) => [character, ""], finish: () => suffix };
}

/** Cuts a text into what can be no part of any key, and an end that may start one. */
function releasing(text: string, keys: readonly string[]): [released: string, pending: string] {
  let at = 0;
  while (at < text.length && !keys.some((key) => key.startsWith(text.slice(at)))) at++;
  return [text.slice(0, at), text.slice(at)];
}

export function replacing(table: Readonly<Record<string, string>>): Transducer {
  const keys = Object.keys(table);
  return {
    characters: keys.join(""),
    step: (state, character) => {
      const [released, pending] = releasing(state + character, keys);
      return keys.includes(pending) ? [released + table[pending], ""] : [released, pending];
    },
    finish: (state) => state,
  };
}

/** `text.split(separator)[wanted]`, and empty if there are fewer parts. */
export function splitPart(separator: string, wanted: number): Transducer {
  const read = (state: string): [number, string] => {
    const [, number = "0", pending = ""] = /^(\d+) (.*)$/s.exec(state) ?? [];
    return [Number(number), pending];
  };
  return {
    characters: separator,
    step: (state, character) => {
      const [number, earlier] = read(state);
      const [released, pending] = releasing(earlier + character, [separator]);
      const output = number === wanted ? released : "";
      if (pending !== separator) return [output, `${number} ${pending}`];
      return number === wanted ? [output] : [output, `${number + 1} `];
    },
    finish: (state) => (read(state)[0] === wanted ? read(state)[1] : ""),
  };
}

/** What follows so many slashes, without a trailing one. The state counts them, and then holds a slash back. */
export function afterSlashes(count: number): Transducer {
  return {
    characters: "/",
    step: (state, character) => {
      const isSlash = character === "/";
      if (state.length < count) return ["", isSlash ? `${state}/` : state];
      return [state.slice(count) + (isSlash ? "" : character), "/".repeat(count + Number(isSlash))];
    },
    finish: () => "",
  };
}

/** Decodes the escapes of ASCII characters, and leaves the others. */
export const ASCII_DECODING: Transducer = {
  characters: "%0123456789abcdefABCDEF",
  step: (state, character) => {
    const text = state + character;
    if (/^%[0-7][\da-f]$/i.test(text))
      return [String.fromCharCode(Number.parseInt(text.slice(1), 16)), ""];
    if (/^%[0-7]?$/.test(text)) return ["", text];
    return character === "%" ? [state, "%"] : [text, ""];
  },
  finish: (state) => state,
};
