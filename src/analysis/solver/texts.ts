// Unknown texts. To the solver each test of one is a boolean, and this tells it which combinations
// no text has. Z3's own theory of strings does not finish on a policy of a thousand rules.
import { shapeOf } from "../../cel/regex/shape.js";
import { type Automaton, lengthTest, literalTest, patternTest } from "./automata.js";
import type { Formulas, Literals, Term } from "./formulas.js";
import { type Projection, throughProjections } from "./projections.js";
import { type Demand, findWord } from "./words.js";

/** A lone surrogate, which is no part of any literal. */
const END = "\udc00";
const PREFIX_TEST = "starts ";
const LENGTH_TEST = "length ";
/** How far tests are carried along a row of texts that are equal. */
const EQUALITY_ROUNDS = 2;

/** An unknown text, or a part of one. */
export interface Text {
  readonly variable: string;
  readonly projections: readonly Projection[];
}

export function keyOf({ variable, projections }: Text): string {
  return JSON.stringify([variable, ...projections]);
}

export function projected({ variable, projections }: Text, projection: Projection): Text {
  return { variable, projections: [...projections, projection] };
}

export interface Twins {
  readonly first: Term;
  readonly second: Term;
  readonly projections: readonly Projection[];
  /** Set if the test is for a prefix. */
  readonly prefix?: string;
}

/** That two unknown texts are equal. The first is the one to make up from the second. */
export interface Equation {
  readonly term: Term;
  readonly sides: readonly [Text, Text];
}

/** The projections that lead from one text to another, if any do. */
function projectionsBetween(whole: Text, part: Text): readonly Projection[] | undefined {
  const { length } = whole.projections;
  const start = { ...part, projections: part.projections.slice(0, length) };
  return part.variable === whole.variable && keyOf(start) === keyOf(whole)
    ? part.projections.slice(length)
    : undefined;
}

interface Atom {
  readonly text: Text;
  readonly test: string;
  readonly build: () => Automaton;
  automaton?: Automaton;
}

export class Texts {
  readonly equations = new Map<Term, Equation>();
  private readonly carried = new Set<string>();
  private readonly atoms = new Map<Term, Atom>();
  /** For each text, its tests for a prefix, by that prefix. Equality ends in END. */
  private readonly prefixes = new Map<string, Map<string, Term>>();
  private readonly preferences = new Map<string, Automaton[]>();
  private related = 0;

  constructor(private readonly formulas: Formulas) {}

  private atom(text: Text, test: string, build: () => Automaton): Term {
    const term = this.formulas.flag(`${keyOf(text)} ${test}`);
    if (!this.atoms.has(term)) this.atoms.set(term, { text, test, build });
    return term;
  }

  private leading(text: Text, literal: string, isWhole: boolean): Term {
    const key = isWhole ? literal + END : literal;
    const term = this.atom(text, PREFIX_TEST + key, () => literalTest(literal, true, isWhole));
    this.prefixes.set(
      keyOf(text),
      (this.prefixes.get(keyOf(text)) ?? new Map<string, Term>()).set(key, term),
    );
    return term;
  }

  equals(text: Text, literal: string): Term {
    return this.leading(text, literal, true);
  }

  startsWith(text: Text, literal: string): Term {
    return this.leading(text, literal, false);
  }

  endsWith(text: Text, literal: string): Term {
    return this.atom(text, `ends ${literal}`, () => literalTest(literal, false, true));
  }

  contains(text: Text, literal: string): Term {
    return this.atom(text, `contains ${literal}`, () => literalTest(literal, false, false));
  }

  isAtLeast(text: Text, length: number): Term {
    return this.atom(text, LENGTH_TEST + length, () => lengthTest(length));
  }

  /** The solver knows only that equal texts pass the same tests. */
  same(a: Text, b: Text): Term {
    if (keyOf(a) === keyOf(b)) return this.formulas.true;
    const sides = [a, b].sort(
      (x, y) => x.projections.length - y.projections.length || (keyOf(x) < keyOf(y) ? -1 : 1),
    ) as [Text, Text];
    const term = this.formulas.flag(`same ${sides.map(keyOf)}`);
    this.equations.set(term, { term, sides });
    return term;
  }

  private carryTests({ term: same, sides }: Equation): void {
    const { formulas } = this;
    for (const [term, { text, test, build }] of [...this.atoms])
      for (const [from, to] of [sides, sides.toReversed() as [Text, Text]]) {
        const further = projectionsBetween(from, text);
        if (!further || this.carried.has(`${same.id} ${term.id}`)) continue;
        const twin = this.atom(further.reduce<Text>(projected, to), test, build);
        this.carried.add(`${same.id} ${term.id}`).add(`${same.id} ${twin.id}`);
        formulas.axiom(formulas.implies(same, formulas.same(term, twin)));
        if (further.length === 0 && test.endsWith(END))
          formulas.axiom(formulas.implies(formulas.and(term, twin), same));
      }
  }

  /** A target is longer than its path and its query together. An automaton would have to count both. */
  private relateLengths(): void {
    const { formulas } = this;
    const lengths = [...this.atoms].flatMap(([term, { text, test }]) =>
      test.startsWith(LENGTH_TEST)
        ? { term, text, least: Number(test.slice(LENGTH_TEST.length)) }
        : [],
    );
    for (const whole of lengths.filter(({ text }) => text.projections.length === 0)) {
      const [paths, queries] = (["path", "query"] as const).map((part) =>
        lengths.filter(({ text }) => keyOf(text) === keyOf(projected(whole.text, part))),
      );
      for (const path of paths ?? [])
        for (const query of queries ?? [])
          if (query.least > 0 && path.least + 1 + query.least >= whole.least)
            formulas.lemma(formulas.implies(formulas.and(path.term, query.term), whole.term));
    }
  }

  matches(text: Text, pattern: string): Term {
    const known = this.atoms.size;
    const term = this.atom(text, `matches ${pattern}`, () => patternTest(pattern));
    const prefix = this.atoms.size > known && shapeOf(pattern).prefix;
    if (prefix) this.formulas.lemma(this.formulas.implies(term, this.startsWith(text, prefix)));
    return term;
  }

  /** Each test that has been put on one of two variables, beside the same test of the other. */
  twins(first: string, second: string): Twins[] {
    const atoms = [...this.atoms.values()].filter(({ text }) =>
      [first, second].includes(text.variable),
    );
    const twins = atoms.map(({ text: { projections }, test, build }): [Term, Twins] => {
      const on = (variable: string): Term => this.atom({ variable, projections }, test, build);
      const prefix = test.startsWith(PREFIX_TEST) ? test.slice(PREFIX_TEST.length) : undefined;
      return [on(first), { first: on(first), second: on(second), projections, prefix }];
    });
    return [...new Map(twins).values()];
  }

  /** A made-up text matches the first of these patterns that it can. */
  prefer(variable: string, ...patterns: string[]): void {
    if (!this.preferences.has(variable)) this.preferences.set(variable, patterns.map(patternTest));
  }

  /** Tells the solver at once what it would otherwise learn pair by pair: prefixes form a tree. */
  relate(): void {
    const { formulas } = this;
    const size = (): number => this.atoms.size + this.equations.size;
    if (this.related === size()) return;
    for (let round = 0; round < EQUALITY_ROUNDS; round++)
      for (const equation of this.equations.values()) this.carryTests(equation);
    this.relateLengths();
    for (const terms of this.prefixes.values()) {
      const children = new Map<Term | undefined, Term[]>();
      const above: string[] = [];
      for (const prefix of [...terms.keys()].sort()) {
        while (above.length && !prefix.startsWith(above.at(-1) ?? "")) above.pop();
        const [term, parent] = [
          terms.get(prefix) as Term,
          above.length ? terms.get(above.at(-1) ?? "") : undefined,
        ];
        if (parent) formulas.lemma(formulas.implies(term, parent));
        if (children.has(parent)) children.get(parent)?.push(term);
        else children.set(parent, [term]);
        above.push(prefix);
      }
      for (const siblings of children.values()) formulas.atMostOne(siblings);
    }
    this.related = size();
  }

  /** How many of the literals are tests of this variable. */
  testsOf(variable: string, literals: Literals): number {
    return this.demandsOf(literals, variable).length;
  }

  private demandsOf(literals: Literals, variable: string): (Demand & { term: Term })[] {
    return [...literals].flatMap(([term, passes]) => {
      const atom = this.atoms.get(term);
      if (atom?.text.variable !== variable) return [];
      atom.automaton ??= throughProjections(atom.build(), atom.text.projections);
      return { term, automaton: atom.automaton, passes };
    });
  }

  /** Whether some texts pass and fail these tests. If none do, the solver learns why. */
  admits(literals: Literals, deadline: number): boolean {
    const variables = new Set(
      [...literals.keys()].flatMap((term) => this.atoms.get(term)?.text.variable ?? []),
    );
    const conflicts = [...variables]
      .map((variable) => findWord(this.demandsOf(literals, variable), deadline))
      .filter((found) => typeof found !== "string");
    for (const conflict of conflicts)
      this.formulas.lemma(
        this.formulas.excluding(conflict.map(({ term, passes }) => [term, passes])),
      );
    return conflicts.length === 0;
  }

  /**
   * Makes up a text that fits admitted literals, and `more` too if it can. `wishes` are patterns to try before
   * its own preferences.
   */
  wordFor(
    variable: string,
    literals: Literals,
    deadline: number,
    wishes: readonly string[] = [],
    more: readonly Demand[] = [],
  ): string {
    const own = this.demandsOf(literals, variable);
    const fitsMore = more.length > 0 && typeof findWord([...more, ...own], deadline) === "string";
    const demands = fitsMore ? [...more, ...own] : own;
    for (const automaton of [
      ...wishes.map(patternTest),
      ...(this.preferences.get(variable) ?? []),
    ]) {
      const found = findWord([{ automaton, passes: true }, ...demands], deadline);
      if (typeof found === "string") return found;
    }
    return findWord(demands, deadline) as string;
  }
}
