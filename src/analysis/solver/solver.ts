// Z3 decides the booleans and the numbers, and `Texts` checks what it proposes for the texts.

import { Formulas, type Literals, nameOf, type Term } from "./formulas.js";
import { Texts } from "./texts.js";
import { Undecided } from "./words.js";
import { Z3Session } from "./z3.js";

export interface Solution {
  readonly literals: Literals;
  /** Whole numbers are exact, and others near. */
  readonly numbers: ReadonlyMap<string, bigint | number>;
}

function numberIn(text: string): bigint | number {
  const [first = "0", second] = text.match(/\d+(\.\d+)?/g) ?? [];
  const isNegative = text.includes("-");
  if (!first.includes(".") && !second) return isNegative ? -BigInt(first) : BigInt(first);
  return ((isNegative ? -1 : 1) * Number(first)) / Number(second ?? 1);
}

export class Solver {
  readonly formulas = new Formulas();
  readonly texts = new Texts(this.formulas);
  private readonly z3 = new Z3Session();

  constructor(readonly deadline: number) {}

  private async run(commands: string): Promise<string> {
    const output = await this.z3.run(commands);
    if (output.includes("(error")) throw new Undecided(`the solver failed: ${output.trim()}`);
    return output;
  }

  /** Finds values that meet all the goals. Undefined if there are none; throws `Undecided` if it cannot tell. */
  async solve(goals: readonly Term[]): Promise<Solution | undefined> {
    const { formulas, texts, deadline } = this;
    texts.relate();
    while (Date.now() < deadline) {
      const check = `(set-option :timeout ${Math.max(deadline - Date.now(), 1)})(check-sat-assuming (${goals.map(nameOf).join(" ")}))`;
      const answer = (await this.run(formulas.flush() + check)).trim();
      if (answer === "unsat") return undefined;
      if (answer !== "sat") break;
      const leaves = formulas.terms.filter(({ op }) => op === "leaf").map(nameOf);
      const values = await this.run(
        `(get-value (true ${[...leaves, ...formulas.numbers].join(" ")}))`,
      );
      const literals = formulas.justify(goals, new Set(values.match(/t\d+(?= true)/g)));
      if (!texts.admits(literals, deadline)) continue;
      const numbers = Array.from(
        values.matchAll(/(n\d+)\s([^n]*)/g),
        ([, name = "", text = ""]) => [name, numberIn(text)] as const,
      );
      return { literals, numbers: new Map(numbers) };
    }
    throw new Undecided("the time ran out; raise --timeout");
  }

  /** After `solve` has found nothing: those of its goals that this was due to. */
  async core(goals: readonly Term[]): Promise<Term[]> {
    const names = new Set((await this.run("(get-unsat-core)")).match(/t\d+/g));
    return goals.filter((goal) => names.has(nameOf(goal)));
  }

  close(): Promise<void> {
    return this.z3.close();
  }
}
