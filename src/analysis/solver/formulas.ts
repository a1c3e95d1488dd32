// Boolean formulas, each stored once, and their SMT-LIB text.

export interface Term {
  readonly id: number;
  readonly op: "and" | "or" | "not" | "leaf";
  readonly args: readonly Term[];
}

/** The truth of some leaves. */
export type Literals = ReadonlyMap<Term, boolean>;

export function nameOf({ id }: Term): string {
  return `t${id}`;
}

export function numeral(value: bigint): string {
  return value < 0n ? `(- ${-value})` : String(value);
}

export class Formulas {
  readonly terms: Term[] = [];
  readonly numbers: string[] = [];
  /** What holds for every request, and must be kept to when one is made up. */
  readonly axioms: Term[] = [];
  private readonly known = new Map<string, Term>();
  private readonly numberNames = new Map<string, string>();
  private readonly commands: string[] = [];
  readonly true = this.define("and", "true", []);
  readonly false = this.define("or", "false", []);

  /** Gives what the solver has not yet been told. */
  flush(): string {
    return this.commands.splice(0).join("\n");
  }

  private define(
    op: Term["op"],
    key: string,
    args: readonly Term[],
    text: string | false = key,
  ): Term {
    let term = this.known.get(key);
    if (term) return term;
    term = { id: this.terms.length, op, args };
    this.terms.push(term);
    this.known.set(key, term);
    this.commands.push(
      `(declare-const ${nameOf(term)} Bool)${text ? `(assert (= ${nameOf(term)} ${text}))` : ""}`,
    );
    return term;
  }

  /** An unknown, which is the same for the same key. */
  flag(key: string): Term {
    return this.define("leaf", `flag ${key}`, [], false);
  }

  number(key: string, sort: "Int" | "Real"): string {
    let name = this.numberNames.get(key);
    if (name) return name;
    name = `n${this.numbers.length}`;
    this.numbers.push(name);
    this.numberNames.set(key, name);
    this.commands.push(`(declare-const ${name} ${sort})`);
    return name;
  }

  /** A test of numbers, in SMT-LIB. */
  test(text: string): Term {
    return this.define("leaf", text, []);
  }

  within(number: string, least: bigint, most: bigint): Term {
    return this.test(`(<= ${numeral(least)} ${number} ${numeral(most)})`);
  }

  constant(truth: boolean): Term {
    return truth ? this.true : this.false;
  }

  not(term: Term): Term {
    if (term === this.true || term === this.false) return this.constant(term === this.false);
    return term.op === "not"
      ? (term.args[0] as Term)
      : this.define("not", `(not ${nameOf(term)})`, [term]);
  }

  private join(op: "and" | "or", terms: readonly Term[], neutral: Term): Term {
    const args = [...new Set(terms)].filter((term) => term !== neutral);
    if (args.includes(this.not(neutral))) return this.not(neutral);
    return args.length > 1
      ? this.define(op, `(${op} ${args.map(nameOf).join(" ")})`, args)
      : (args[0] ?? neutral);
  }

  all(terms: readonly Term[]): Term {
    return this.join("and", terms, this.true);
  }

  any(terms: readonly Term[]): Term {
    return this.join("or", terms, this.false);
  }

  and(...terms: Term[]): Term {
    return this.all(terms);
  }

  or(...terms: Term[]): Term {
    return this.any(terms);
  }

  implies(premise: Term, conclusion: Term): Term {
    return this.or(this.not(premise), conclusion);
  }

  same(a: Term, b: Term): Term {
    return a === b ? this.true : this.and(this.implies(a, b), this.implies(b, a));
  }

  /** That not all of these are so. */
  excluding(literals: Iterable<readonly [Term, boolean]>): Term {
    return this.any(Array.from(literals, ([leaf, truth]) => (truth ? this.not(leaf) : leaf)));
  }

  /** A fact that only spares the solver some work. */
  lemma(term: Term): void {
    this.commands.push(`(assert ${nameOf(term)})`);
  }

  axiom(term: Term): void {
    this.axioms.push(term);
    this.lemma(term);
  }

  atMostOne(terms: readonly Term[]): void {
    if (terms.length > 1)
      this.commands.push(`(assert ((_ at-most 1) ${terms.map(nameOf).join(" ")}))`);
  }

  /** Enough of an assignment to make the goals and the axioms true, whatever the other leaves are. */
  justify(goals: readonly Term[], trueLeaves: ReadonlySet<string>): Literals {
    const values: boolean[] = [];
    const holds = ({ id }: Term): boolean => values[id] === true;
    for (const term of this.terms) {
      const { op, args } = term;
      values.push(
        op === "leaf"
          ? trueLeaves.has(nameOf(term))
          : op === "and"
            ? args.every(holds)
            : args.some(holds) === (op === "or"),
      );
    }
    const needed = new Set([...goals, ...this.axioms]);
    const literals = new Map<Term, boolean>();
    for (const term of needed) {
      if (term.op === "leaf") literals.set(term, holds(term));
      const oneDoes = term.op === (holds(term) ? "or" : "and");
      const reasons = oneDoes ? term.args.filter((arg) => holds(arg) === holds(term)) : term.args;
      if (oneDoes && reasons.some((reason) => needed.has(reason))) continue;
      for (const reason of oneDoes ? reasons.slice(0, 1) : reasons) needed.add(reason);
    }
    return literals;
  }
}
