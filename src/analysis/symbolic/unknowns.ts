// The unknowns of one problem, each with the way to make up a value for it from a solution.

import { Kind } from "../../../assembly/format/program.js";
import { rangesIn } from "../../cel/cidr-set.js";
import type { Value } from "../../cel/value.js";
import { literalTest } from "../solver/automata.js";
import type { Formulas, Term } from "../solver/formulas.js";
import { projectionOf, throughProjections } from "../solver/projections.js";
import type { Solution, Solver } from "../solver/solver.js";
import { keyOf, type Text, type Texts } from "../solver/texts.js";
import {
  ADDRESS_BITS,
  addressText,
  canonicalBits,
  MAPPED_BITS,
  PREFERRED_BITS,
  prefixesOf,
} from "./addresses.js";
import { UnknownMembers } from "./members.js";
import { INT_RANGE, type Shape, type Symbolic, succeeds, type Unknown } from "./values.js";

export const READABLE = ["^[a-z0-9]+$", "^[!-~]([ -~]*[!-~])?$"];

/** The tests that `asAddress` puts on every address. */
const ADDRESS_AXIOMS = 3;
const MAX_RANGES = 2000;

interface Reading<T> {
  readonly isValid: Term;
  readonly value: T;
}

export class Unknowns {
  readonly formulas: Formulas;
  readonly texts: Texts;
  private readonly addresses = new Map<string, Reading<Text>>();
  private readonly integers = new Map<string, Reading<string>>();
  /** The variables that hold an address in its canonical spelling. */
  private readonly canonical = new Set<string>();
  private readonly ownWords = new Map<string, string>();

  constructor(private readonly solver: Solver) {
    this.formulas = solver.formulas;
    this.texts = solver.texts;
  }

  /** Variant 1 gives each text a value of its own where it can, for rules that compare two. */
  text(variable: string, present: Term, preferred: readonly string[] = READABLE): Unknown<string> {
    const text = { variable, projections: [] };
    if (preferred === READABLE && !this.ownWords.has(variable))
      this.ownWords.set(variable, `^x${this.ownWords.size}$`);
    this.texts.prefer(variable, ...preferred);
    return {
      cases: [{ when: present, shape: { is: "text", text } }],
      valueIn: (solution, variant) =>
        present === this.formulas.true || solution.literals.get(present)
          ? this.wordFor(variable, solution, variant)
          : undefined,
    };
  }

  /** `waiting` are the variables whose words depend on this one. */
  private wordFor(
    variable: string,
    solution: Solution,
    variant: number,
    waiting: readonly string[] = [],
  ): string {
    const { literals, numbers } = solution;
    const { texts, solver } = this;
    const key = keyOf({ variable, projections: [] });
    const [address, integer] = [this.addresses.get(key), this.integers.get(key)];
    const exact = [
      ...(address && literals.get(address.isValid)
        ? [addressText(texts.wordFor(address.value.variable, literals, solver.deadline))]
        : []),
      ...(integer && literals.get(integer.isValid) ? [String(numbers.get(integer.value))] : []),
    ].map((wish) => `^\\Q${wish}\\E$`);
    const own = variant === 1 ? (this.ownWords.get(variable) ?? []) : [];
    const chain = [...waiting, variable];
    const equations = [...texts.equations.values()].flatMap(({ term, sides: [made, given] }) => {
      const passes = literals.get(term);
      if (made.variable !== variable || passes === undefined || chain.includes(given.variable))
        return [];
      const other = projectionOf(
        this.wordFor(given.variable, solution, variant, chain),
        given.projections,
      );
      return {
        automaton: throughProjections(literalTest(other, true, true), made.projections),
        passes,
      };
    });
    return texts.wordFor(variable, literals, solver.deadline, exact.concat(own), equations);
  }

  /** A list, or the keys of a map, whose members are texts or else any JSON. */
  list(key: string, holdsJson = false): UnknownMembers {
    const { formulas } = this;
    const make = (own: string): Unknown =>
      holdsJson ? this.json(own) : this.text(own, formulas.true);
    return new UnknownMembers(formulas, key, make, (member, literal) =>
      this.isText(member, literal),
    );
  }

  isText(cases: Symbolic, literal: string): Term {
    const { formulas } = this;
    const isIt = (shape: Shape): Term =>
      shape.is === "text"
        ? this.equals(shape.text, literal)
        : formulas.constant(
            shape.is === "constant" &&
              shape.value.kind === Kind.String &&
              shape.value.value === literal,
          );
    return formulas.any(cases.map(({ when, shape }) => formulas.and(when, isIt(shape))));
  }

  /** One that is known to be an address in its canonical spelling. Its value is empty if any will do. */
  address(variable: string, present: Term): Unknown<string> {
    const text = { variable, projections: [] };
    const byte = "(1[0-9][0-9]|[1-9]?[0-9])";
    this.canonical.add(keyOf(text));
    this.formulas.axiom(this.asAddress(text).isValid);
    const { cases, valueIn } = this.text(variable, present, [`^(${byte}\\.){3}${byte}$`]);
    const tests = ({ literals }: Solution): number =>
      this.texts.testsOf(variable, literals) +
      this.texts.testsOf(this.asAddress(text).value.variable, literals);
    return {
      cases,
      valueIn: (solution, variant) =>
        valueIn(solution, variant)?.slice(0, tests(solution) > ADDRESS_AXIOMS ? undefined : 0),
    };
  }

  equals(text: Text, literal: string): Term {
    const { formulas, texts } = this;
    const term = texts.equals(text, literal);
    if (!this.canonical.has(keyOf(text))) return term;
    const bits = canonicalBits(literal);
    const same = bits ? texts.equals(this.asAddress(text).value, bits) : formulas.false;
    formulas.lemma(formulas.same(term, same));
    return same;
  }

  asAddress(text: Text): Reading<Text> {
    const { formulas, texts } = this;
    let reading = this.addresses.get(keyOf(text));
    if (reading) return reading;
    const value = { variable: `bits of ${keyOf(text)}`, projections: [] };
    reading = { isValid: formulas.flag(`${value.variable} exist`), value };
    this.addresses.set(keyOf(text), reading);
    texts.prefer(value.variable, ...PREFERRED_BITS);
    formulas.axiom(
      formulas.and(
        texts.matches(value, ADDRESS_BITS),
        formulas.not(texts.startsWith(value, MAPPED_BITS)),
      ),
    );
    formulas.axiom(formulas.implies(reading.isValid, texts.matches(text, "^[0-9a-fA-F.:]{2,}$")));
    return reading;
  }

  /** Undefined for a set that is too large to write out. */
  isInCidrs(text: Text, set: Value): Term | undefined {
    const ranges = set.kind === Kind.Bytes ? rangesIn(set.value) : undefined;
    if (!ranges || ranges.length > MAX_RANGES) return undefined;
    const bits = this.asAddress(text).value;
    return this.formulas.any(
      ranges.flatMap(prefixesOf).map((prefix) => this.texts.startsWith(bits, prefix)),
    );
  }

  asInteger(text: Text): Reading<string> {
    const { formulas, texts } = this;
    let reading = this.integers.get(keyOf(text));
    if (reading) return reading;
    const key = `integer of ${keyOf(text)}`;
    reading = { isValid: formulas.flag(key), value: formulas.number(key, "Int") };
    this.integers.set(keyOf(text), reading);
    formulas.lemma(formulas.within(reading.value, ...INT_RANGE));
    formulas.axiom(formulas.implies(reading.isValid, texts.matches(text, "^[+-]?[0-9]+$")));
    formulas.axiom(formulas.implies(texts.matches(text, "^-?[0-9]{1,18}$"), reading.isValid));
    return reading;
  }

  /** A value of metadata, or of any other JSON. */
  json(key: string): Unknown {
    const { formulas } = this;
    const [isText, isBool, isNumber, isNull, isList, isMap] = [
      "text",
      "bool",
      "number",
      "null",
      "list",
      "map",
    ].map((kind) => formulas.flag(`${key} is ${kind}`)) as [Term, Term, Term, Term, Term, Term];
    formulas.atMostOne([isText, isBool, isNumber, isNull, isList, isMap]);
    const [text, truth, number] = [
      this.text(key, isText),
      formulas.flag(`${key} is true`),
      formulas.number(key, "Real"),
    ];
    const elements = this.list(key, true);
    const members = this.members(key, (child, name) => {
      const entry = this.json(child);
      const isThere = succeeds(formulas, entry.cases);
      formulas.axiom(formulas.implies(isMap, formulas.same(isThere, elements.has(name))));
      return entry;
    });
    const shapes: [Term, Shape][] = [
      [isBool, { is: "bool", term: truth }],
      [isNumber, { is: "number", kind: Kind.Double, term: number }],
      [isNull, { is: "constant", value: { kind: Kind.Null } }],
      [isList, { is: "list", members: elements }],
      [isMap, { ...members.shape, members: elements }],
    ];
    return {
      cases: [...text.cases, ...shapes.map(([when, shape]) => ({ when, shape }))],
      valueIn: (solution, variant) => {
        const { literals, numbers } = solution;
        if (literals.get(isBool)) return literals.get(truth) ?? true;
        if (literals.get(isNumber)) return Number(numbers.get(number));
        if (literals.get(isNull)) return null;
        // To `in` and the macros, a map is the list of its keys. A reader expects the list.
        const mayBeList = variant === 0 && members.names().length === 0;
        if (literals.get(isList) || (mayBeList && literals.get(isMap)))
          return elements.valueIn(solution, variant);
        if (!literals.get(isMap)) return text.valueIn(solution, variant);
        const keys = elements.valueIn(solution, variant).map((name) => [name, true]);
        return { ...Object.fromEntries(keys), ...members.valueIn(solution, variant) };
      },
    };
  }

  /** A map whose entries are made as rules ask for them. */
  members<T>(
    key: string,
    make: (key: string, name: string) => Unknown<T>,
  ): Unknown<Record<string, T>> & { shape: Shape & { is: "map" }; names: () => string[] } {
    const entries = new Map<string, Unknown<T>>();
    const get = (name: string): Symbolic => {
      const entry = entries.get(name) ?? make(`${key}[${JSON.stringify(name)}]`, name);
      entries.set(name, entry);
      return entry.cases;
    };
    const shape = { is: "map", get } as const;
    return {
      shape,
      names: () => [...entries.keys()],
      cases: [{ when: this.formulas.true, shape }],
      valueIn: (solution, variant) =>
        Object.fromEntries(
          [...entries]
            .map(([name, entry]) => [name, entry.valueIn(solution, variant)])
            .filter(([, value]) => value !== undefined),
        ),
    };
  }
}
