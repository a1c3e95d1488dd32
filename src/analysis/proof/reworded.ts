// Finds the chains whose `when` or `require` is written in other words, and means the same.

import { Action } from "../../../assembly/format/bundle.js";
import type { Policy, Rule } from "../../model/policy.js";
import { passageThrough } from "../symbolic/chains.js";
import { scopeOf } from "../symbolic/rules.js";
import { Keys } from "../symbolic/scope.js";
import type { Effects } from "./effects.js";
import type { Search } from "./search.js";
import { mapPair, type Pair } from "./treatment.js";

/** Questions to the solver. A chain that is not asked about counts as changed. */
const MAX_QUESTIONS = 1000;
const MAX_CANDIDATES = 4;

interface Entry {
  readonly rule: Rule;
  readonly effect: string;
  readonly outline: string;
  readonly condition: string;
}

/** It asks of every request, and not only of the rule's own, since a chain is run for all of a request's readings. */
export async function equateChains(
  { solver, translator }: Search,
  policies: Pair<Policy>,
  effects: Effects,
): Promise<void> {
  const { formulas } = solver;
  const keys = new Keys();
  const [before, after] = mapPair(policies, (policy) =>
    policy.rules
      .filter(({ chain }) => chain)
      .map(
        (rule): Entry => ({
          rule,
          effect: effects.of(policy, { rule, action: Action.Filters }),
          outline: effects.outlineOf(policy, rule),
          condition: keys.of(rule.condition, scopeOf(policy, rule)),
        }),
      ),
  );
  const settled = new Set(before.map(({ effect }) => effect));
  const kept = new Set(after.map(({ effect }) => effect));
  let questions = 0;
  for (const { rule, effect, outline, condition } of after) {
    if (settled.has(effect) || questions > MAX_QUESTIONS) continue;
    settled.add(effect);
    const rank = (old: Entry): number =>
      2 * Number(old.condition === condition) + Number(!kept.has(old.effect));
    const candidates = before
      .filter((old) => old.outline === outline)
      .sort((a, b) => rank(b) - rank(a));
    for (const old of candidates.slice(0, MAX_CANDIDATES)) {
      questions++;
      const [a, b] = mapPair([old.rule, rule], (one, side) =>
        passageThrough(translator, policies[side], one),
      );
      const same = [
        formulas.same(a.passes, b.passes),
        ...a.whens.map((term, i) => formulas.same(term, b.whens[i] ?? formulas.false)),
      ];
      for (const head of translator.heads.values()) formulas.lemma(head.isHttp);
      if (await solver.solve([formulas.not(formulas.all(same))])) continue;
      effects.equate(effect, old.effect);
      break;
    }
  }
}
