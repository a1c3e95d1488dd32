// Two policies that decide each reading alike can still differ on a request that has several, since it
// matters whether two readings meet one rule, and which rule comes first. It follows `stricter` in
// assembly/policy/decision.ts.

import { Action } from "../../../assembly/format/bundle.js";
import { expressionsIn } from "../../model/http.js";
import type { Policy } from "../../model/policy.js";
import type { Formulas, Term } from "../solver/formulas.js";
import { relateReadings } from "../symbolic/readings.js";
import { assumeAdmitted, type Branch, headersSucceed } from "../symbolic/rules.js";
import { AS_SENT, hasReadings } from "../symbolic/scope.js";
import type { Translator } from "../symbolic/translator.js";
import { type Alignment, type Sides, translatePair } from "./alignment.js";
import type { Effects } from "./effects.js";
import { mapPair, type Pair } from "./treatment.js";

/** How each policy decides one reading. */
interface Reading {
  readonly number: number;
  readonly sides: Sides;
  /** In order, that an edited rule decides it, or one of a run of aligned rules. */
  readonly places: Pair<readonly Term[]>;
  /** That an aligned rule decides it. */
  readonly isAligned: Term;
}

function setsFromReading(policy: Policy, { rule, action }: Branch): boolean {
  const settings = [...(rule?.headers ?? []), ...(rule?.responseHeaders ?? [])];
  const reply = rule ? (rule.response ?? rule.responses?.denied) : policy.defaultResponse;
  if (action === Action.Allow) return settings.some(({ value }) => hasReadings(value));
  return action === Action.Deny && expressionsIn(reply).some(hasReadings);
}

/** For each policy and each of its rules, a number that is the same for a run of aligned rules. */
function placesOf(policies: Pair<Policy>, alignment: Alignment): Pair<number[]> {
  const [before, after] = mapPair(policies, ({ rules }) => [...rules.keys(), rules.length]);
  for (const [number, old] of alignment) {
    if (alignment.get(number - 1) !== old - 1) continue;
    before[old] = before[old - 1] as number;
    after[number] = after[number - 1] as number;
  }
  return [before, after];
}

class Readings {
  private readonly formulas: Formulas;

  constructor(
    private readonly translator: Translator,
    private readonly policies: Pair<Policy>,
    private readonly alignment: Alignment,
    private readonly effects: Effects,
  ) {
    this.formulas = translator.formulas;
  }

  private reading(number: number): Reading {
    const { formulas, policies, alignment } = this;
    const sides = translatePair(this.translator, policies, alignment, number);
    const places = mapPair(placesOf(policies, alignment), (placeOf, side) => {
      const ways: Term[][] = [];
      for (const branch of sides[side]) {
        const place = placeOf[branch.number] as number;
        ways[place] ??= [];
        ways[place].push(branch.taken);
      }
      return ways.flatMap((terms) => formulas.any(terms));
    });
    const aligned = sides[1].flatMap((one) => (alignment.has(one.number) ? one.taken : []));
    return { number, sides, places, isAligned: formulas.any(aligned) };
  }

  /** For each policy, that the first reading is decided at an earlier place than the second. */
  private precedes(first: Reading, second: Reading): Pair<Term> {
    const { formulas } = this;
    return mapPair(second.places, (places, side) => {
      let isDecided = formulas.false;
      const ways = places.map((here, i) => {
        const way = formulas.and(isDecided, here);
        isDecided = formulas.or(isDecided, first.places[side][i] as Term);
        return way;
      });
      return formulas.any(ways);
    });
  }

  /** Since the policies decide each reading alike, the old one speaks for both. */
  private does({ sides: [branches], number }: Reading, action: Action): Term {
    const { formulas, translator } = this;
    const ways = branches.map(({ rule, taken, action: own }) => {
      if (own !== Action.Allow || !rule) return own === action ? taken : formulas.false;
      if (action === Action.Filters) return formulas.false;
      const works = headersSucceed(translator, this.policies[0], rule, number);
      return formulas.and(taken, action === Action.Allow ? works : formulas.not(works));
    });
    return formulas.any(ways);
  }

  /** That the client or the upstream can tell which of the two readings decided. */
  private areToldApart({ sides: [first] }: Reading, { sides: [second] }: Reading): Term {
    const { formulas } = this;
    const byEffect = new Map<string, Pair<Term[]>>();
    for (const [i, branch] of first.entries()) {
      if (setsFromReading(this.policies[0], branch)) continue;
      const effect = this.effects.of(this.policies[0], branch);
      const ways = byEffect.get(effect) ?? [[], []];
      byEffect.set(effect, ways);
      ways[0].push(branch.taken);
      ways[1].push(second[i]?.taken ?? formulas.false);
    }
    const same = Array.from(byEffect.values(), ([a, b]) =>
      formulas.and(formulas.any(a), formulas.any(b)),
    );
    return formulas.not(formulas.any(same));
  }

  goals(): Term[] {
    const { formulas } = this;
    const [sent, a, b] = [this.reading(AS_SENT), this.reading(1), this.reading(2)];
    const both = (action: Action): Term => formulas.and(this.does(a, action), this.does(b, action));
    const [aFirst, bFirst] = [this.precedes(a, b), this.precedes(b, a)];
    const areApart = mapPair(aFirst, (term, side) => formulas.or(term, bFirst[side]));
    const split = formulas.and(
      both(Action.Filters),
      formulas.not(this.does(sent, Action.Deny)),
      formulas.not(formulas.same(...areApart)),
    );
    // Reading `a` speaks in the old policy, and `b` in the new.
    const sentYields = formulas.not(
      formulas.or(this.precedes(sent, a)[0], this.precedes(sent, b)[1]),
    );
    const moved = formulas.and(
      formulas.not(formulas.or(bFirst[0], aFirst[1])),
      formulas.or(aFirst[0], bFirst[1]),
      this.areToldApart(a, b),
      formulas.or(
        formulas.and(both(Action.Allow), this.does(sent, Action.Allow), sentYields),
        formulas.and(both(Action.Deny), formulas.implies(this.does(sent, Action.Deny), sentYields)),
      ),
    );
    const isEdited = formulas.not(formulas.and(a.isAligned, b.isAligned));
    // A credential that is refused in any reading ends the request, in both policies alike.
    const refusals = [sent, a, b].flatMap(({ sides: [branches] }) =>
      branches.flatMap(({ isRefusal, taken }) => (isRefusal ? formulas.not(taken) : [])),
    );
    return [split, moved].map((goal) => formulas.and(isEdited, goal, formulas.all(refusals)));
  }
}

/** For policies that decide each reading alike: the ways in which they can differ all the same. */
export function differencesInReadings(
  translator: Translator,
  policies: Pair<Policy>,
  alignment: Alignment,
  effects: Effects,
): Term[] {
  if (policies.every(({ rules }) => rules.length + 1 === alignment.size)) return [];
  const goals = new Readings(translator, policies, alignment, effects).goals();
  assumeAdmitted(translator, policies);
  relateReadings(translator);
  return goals;
}
