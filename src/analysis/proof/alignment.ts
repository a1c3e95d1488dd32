// The rules that an edit has left alone. Telling the solver of them spares it most of a large policy.
import type { Policy } from "../../model/policy.js";
import { type Branch, translatePolicy } from "../symbolic/rules.js";
import type { Translator } from "../symbolic/translator.js";
import type { Search } from "./search.js";
import { mapPair, type Pair } from "./treatment.js";

/** Questions to the solver. Rules that stay unaligned only make the comparison slower. */
const MAX_QUESTIONS = 24;

/** For a new rule's number, that of the old rule which decides the very same requests. */
export type Alignment = ReadonlyMap<number, number>;

export type Sides = Pair<readonly Branch[]>;

export async function align(
  { solver, translator }: Search,
  policies: Pair<Policy>,
): Promise<Alignment> {
  const { formulas } = solver;
  const [before, after] = mapPair(policies, (policy) => {
    const { holds, fires, refusals, reached } = translatePolicy(translator, policy);
    const keys = policy.rules.map(({ action, denyOnError, need }, i) =>
      String([action, denyOnError, !need, holds[i]?.id, fires[i]?.id, refusals[i]?.id]),
    );
    return { keys: [...keys, `default ${policy.defaultAction}`], reached };
  });
  const alignment = new Map<number, number>();
  let [next, isInStep, questions, misses, waits] = [0, true, 0, 0, 0];
  for (const [number, key] of after.keys.entries()) {
    const old = before.keys.indexOf(key, next);
    const [a, b] = [before.reached[old], after.reached[number]];
    isInStep &&= old === next;
    if (!a || !b) continue;
    if (!isInStep && questions < MAX_QUESTIONS && waits-- <= 0) {
      questions++;
      isInStep = !(await solver.solve([formulas.not(formulas.same(a, b))]));
      misses = isInStep ? 0 : misses + 1;
      // After three misses in a row, it asks ever more seldom.
      waits = 2 ** misses / 8 - 1;
    }
    if (!isInStep) continue;
    formulas.lemma(formulas.same(a, b));
    alignment.set(number, old);
    next = old + 1;
  }
  return alignment;
}

/** An aligned rule has the same `taken` on both sides. */
export function translatePair(
  translator: Translator,
  policies: Pair<Policy>,
  alignment: Alignment,
  reading?: number,
): Sides {
  const [before, after] = mapPair(
    policies,
    (policy) => translatePolicy(translator, policy, reading).branches,
  );
  const firsts = mapPair([before, after], (branches) => {
    const positions = branches.map(({ number }, i) => [number, i] as const);
    return new Map(positions.toReversed());
  });
  const aligned = after.map((branch, i) => {
    const start = firsts[0].get(alignment.get(branch.number) ?? -1);
    const offset = i - (firsts[1].get(branch.number) ?? i);
    const twin = start === undefined ? branch : (before[start + offset] ?? branch);
    return { ...branch, taken: twin.taken };
  });
  return [before, aligned];
}
