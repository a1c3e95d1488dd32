// An unknown list. `exists` and `all` give the same for a list as for a few of its members: for each such
// test, one that decides it or fails it. So those witnesses, and the literals that rules ask for, are the list.

import { stringValue } from "../../cel/value.js";
import type { Formulas, Term } from "../solver/formulas.js";
import type { Solution } from "../solver/solver.js";
import {
  boolean,
  constantCases,
  gives,
  type Members,
  type MemberTest,
  type Symbolic,
  succeeds,
  type Unknown,
} from "./values.js";

/** Each test is put to each witness. */
const MAX_WITNESSES = 48;

interface Member {
  readonly key: string;
  readonly present: Term;
  readonly unknown: Unknown;
}

interface Quantifier {
  readonly deciding: boolean;
  readonly test: MemberTest;
  readonly decided: Term;
  readonly fails: Term;
  readonly witness: Member;
}

export class UnknownMembers implements Members {
  private readonly literals = new Map<string, Member>();
  private readonly quantifiers = new Map<string, Quantifier>();
  /** The tests of `exists_one`, and that two members pass each. */
  private readonly repeats = new Map<string, Term>();

  constructor(
    private readonly formulas: Formulas,
    private readonly key: string,
    private readonly makeMember: (key: string) => Unknown,
    private readonly equals: (member: Symbolic, text: string) => Term,
  ) {}

  has(text: string): Term {
    const known = this.literals.get(text);
    if (known) return known.present;
    const key = `${this.key} has ${text}`;
    const unknown = { cases: constantCases(this.formulas, stringValue(text)), valueIn: () => text };
    const member = { key, present: this.formulas.flag(key), unknown };
    const quantifiers = [...this.quantifiers.values()];
    this.literals.set(text, member);
    for (const quantifier of quantifiers) {
      this.link(quantifier.witness, text);
      this.put(quantifier, member);
    }
    return member.present;
  }

  quantify(key: string, deciding: boolean, test: MemberTest): Symbolic | undefined {
    const { formulas } = this;
    if (!this.quantifiers.has(key) && this.quantifiers.size === MAX_WITNESSES) return undefined;
    const { decided, fails } = this.quantifiers.get(key) ?? this.add(key, deciding, test);
    const neutral = formulas.not(formulas.or(decided, fails));
    return deciding ? boolean(formulas, decided, neutral) : boolean(formulas, neutral, decided);
  }

  decidesTwice(key: string): Term {
    const term = this.formulas.flag(`${this.key} has two for ${key}`);
    this.repeats.set(key, term);
    return term;
  }

  /** A test may ask for further members while it is put. So each list is copied first. */
  private add(key: string, deciding: boolean, test: MemberTest): Quantifier {
    const { formulas } = this;
    const own = `${this.key} member ${this.quantifiers.size}`;
    const [decided, fails] = [formulas.flag(`${own} decides`), formulas.flag(`${own} fails`)];
    const present = formulas.or(decided, fails);
    const witness = { key: own, present, unknown: this.makeMember(own) };
    const quantifier = { deciding, test, decided, fails, witness };
    const [earlier, literals] = [[...this.quantifiers.values()], [...this.literals]];
    this.quantifiers.set(key, quantifier);
    formulas.axiom(formulas.implies(present, succeeds(formulas, witness.unknown.cases)));
    const result = this.put(quantifier, witness);
    formulas.axiom(formulas.implies(decided, result.decides));
    formulas.axiom(formulas.implies(fails, formulas.or(decided, result.fails)));
    for (const other of earlier) {
      this.put(other, witness);
      this.put(quantifier, other.witness);
    }
    for (const [text, member] of literals) {
      this.link(witness, text);
      this.put(quantifier, member);
    }
    return quantifier;
  }

  private link({ present, unknown }: Member, text: string): void {
    const { formulas } = this;
    const isLiteral = formulas.and(present, this.equals(unknown.cases, text));
    formulas.axiom(formulas.implies(isLiteral, this.has(text)));
  }

  private put(
    quantifier: Quantifier,
    { key, present, unknown }: Member,
  ): { decides: Term; fails: Term } {
    const { formulas } = this;
    const result = quantifier.test(unknown.cases, key);
    const decides = gives(formulas, result, quantifier.deciding);
    const fails = formulas.not(formulas.or(decides, gives(formulas, result, !quantifier.deciding)));
    formulas.axiom(formulas.implies(formulas.and(present, decides), quantifier.decided));
    formulas.axiom(formulas.implies(formulas.and(present, fails), quantifier.fails));
    return { decides, fails };
  }

  valueIn(solution: Solution, variant: number): unknown[] {
    const { literals } = solution;
    const members = [
      ...[...this.literals.values()].filter(({ present }) => literals.get(present)),
      ...[...this.quantifiers.values()]
        .filter(({ decided, fails }) => literals.get(decided) || literals.get(fails))
        .map(({ witness }) => witness),
    ];
    const values = members.map(({ unknown }) => unknown.valueIn(solution, variant));
    const repeated = [...this.quantifiers]
      .filter(
        ([key, { decided }]) =>
          literals.get(decided) && literals.get(this.repeats.get(key) as Term),
      )
      .map(([, { witness }]) => witness.unknown.valueIn(solution, variant));
    return [...new Set(values), ...repeated].filter((value) => value !== undefined);
  }
}
