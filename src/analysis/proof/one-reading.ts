// The ways in which two policies can decide one reading of a request differently.

import { Action } from "../../../assembly/format/bundle.js";
import { isSameList } from "../../model/authentication.js";
import type { Filter } from "../../model/filters/filter.js";
import { filtersOf, type Policy, type Rule } from "../../model/policy.js";
import type { Formulas, Term } from "../solver/formulas.js";
import { authenticationBy, isSomebody } from "../symbolic/callers.js";
import { headersSucceed, type SymbolicPolicy, translatePolicy } from "../symbolic/rules.js";
import type { Translator } from "../symbolic/translator.js";
import { wayInBy } from "../symbolic/ways-in.js";
import type { Sides } from "./alignment.js";
import type { Effects } from "./effects.js";
import { type Kind, kindsOf, mapPair, type Pair, type Side } from "./treatment.js";

/** For each thing that may happen to a request, the ways in which it does. */
type Ways = Map<string, Term[]>;

function waysOf(entries: readonly (readonly [string, Term])[]): Ways {
  const ways: Ways = new Map();
  for (const [key, term] of entries) {
    const known = ways.get(key) ?? [];
    ways.set(key, known);
    known.push(term);
  }
  return ways;
}

/** For things of which exactly one happens. */
function isOther(formulas: Formulas, [before, after]: Pair<Ways>): Term {
  const same = Array.from(before, ([key, taken]) => {
    const now = new Set(after.get(key));
    // The last says it all, and the others say at once what the solver would have to find out.
    const kept = taken.filter((term) => now.has(term));
    return formulas.or(...kept, formulas.and(formulas.any(taken), formulas.any([...now])));
  });
  return formulas.not(formulas.any(same));
}

/** For things that each happen or not. */
function areOther(formulas: Formulas, [before, after]: Pair<Ways>): Term {
  const keys = new Set([...before.keys(), ...after.keys()]);
  const happens = (ways: Ways, key: string): Term => formulas.any(ways.get(key) ?? []);
  return formulas.any(
    [...keys].map((key) => formulas.not(formulas.same(happens(before, key), happens(after, key)))),
  );
}

class OneReading {
  private readonly formulas: Formulas;
  private readonly authenticators: Pair<SymbolicPolicy["authenticators"]>;

  constructor(
    private readonly translator: Translator,
    private readonly policies: Pair<Policy>,
    private readonly sides: Sides,
    private readonly effects: Effects,
  ) {
    this.formulas = translator.formulas;
    this.authenticators = mapPair(policies, (policy) =>
      policy.rules.some(({ need }) => need)
        ? translatePolicy(translator, policy).authenticators
        : [],
    );
  }

  /** Which lists of `authenticate` are asked, and which of them challenges a stranger. */
  private authenticationIn(side: 0 | 1, what: "needed" | "challenges"): Ways {
    const { formulas, translator } = this;
    const policy = this.policies[side];
    const ownReplies = this.sides[side].flatMap(({ rule, taken }) => (rule?.response ? taken : []));
    const mayChallenge = formulas.and(
      formulas.not(formulas.any(ownReplies)),
      formulas.not(this.does(side, Action.Allow)),
    );
    return waysOf(
      this.authenticators[side].map(({ filters, isNeeded, isLatest }) => {
        const rule = policy.rules.find(
          ({ need }) => need && isSameList(need.filters, filters),
        ) as Rule;
        const isStranger = formulas.not(
          isSomebody(formulas, authenticationBy(translator, filters).caller),
        );
        const term =
          what === "needed" ? isNeeded : formulas.and(isLatest, isStranger, mayChallenge);
        return [this.effects.ofAuthentication(policy, rule), term];
      }),
    );
  }

  private does(side: 0 | 1, action: Action): Term {
    const { formulas, translator } = this;
    const ways = this.sides[side].map(({ rule, taken, action: own }) => {
      if (own !== action) return formulas.false;
      const isChecked = rule && action === Action.Allow && translator.isUsual;
      return isChecked
        ? formulas.and(taken, headersSucceed(translator, this.policies[side], rule))
        : taken;
    });
    return formulas.any(ways);
  }

  private sideOf(side: 0 | 1): Side<Term> {
    const { formulas, translator } = this;
    const ways = this.sides[side].map(
      (branch) => wayInBy(translator, this.policies[side], branch).getsIn,
    );
    return {
      does: (action) => this.does(side, action),
      getsIn: formulas.any(ways),
      needsIdentity: formulas.any(this.authenticators[side].map(({ isNeeded }) => isNeeded)),
    };
  }

  /**
   * Where a filter's settings have changed, nothing says how the old one and the new one relate. So neither
   * accepts anything here, and a request that meets one is guarded differently.
   */
  private changedFiltersAreSilent(): Term {
    const { filters } = this.translator;
    const [before, after] = mapPair(this.policies, ({ rules }) => filtersOf(rules));
    const onlyIn = (own: readonly Filter[], others: readonly Filter[]): Filter[] =>
      own.filter(
        (filter) => !others.some((other) => filters.keyOf(other) === filters.keyOf(filter)),
      );
    const [removed, added] = [onlyIn(before, after), onlyIn(after, before)];
    const changed = removed.length > 0 && added.length > 0 ? [...removed, ...added] : [];
    return this.formulas.all(changed.map((filter) => filters.isSilent(filter)));
  }

  differences(): Differences {
    const { formulas, policies } = this;
    const effects = mapPair(this.sides, (branches, side) =>
      waysOf(branches.map((branch) => [this.effects.of(policies[side], branch), branch.taken])),
    );
    const [isAskedOtherwise, isChallengedOtherwise] = (["needed", "challenges"] as const).map(
      (what) =>
        areOther(formulas, [this.authenticationIn(0, what), this.authenticationIn(1, what)]),
    ) as [Term, Term];
    const sides: Pair<Side<Term>> = [this.sideOf(0), this.sideOf(1)];
    const logic = {
      all: formulas.all.bind(formulas),
      any: formulas.any.bind(formulas),
      not: formulas.not.bind(formulas),
    };
    const { allowed, denied, guarded } = kindsOf(sides, logic);
    const hasOtherEffect = isOther(formulas, effects);
    const both = (action: Action): Term => formulas.and(this.does(0, action), this.does(1, action));
    const isSilent = this.changedFiltersAreSilent();
    const isAlike = formulas.not(formulas.or(hasOtherEffect, isAskedOtherwise));
    return {
      byKind: {
        allowed: formulas.and(isSilent, hasOtherEffect, allowed),
        denied: formulas.and(isSilent, hasOtherEffect, denied),
        guarded: formulas.and(
          isSilent,
          formulas.or(formulas.and(hasOtherEffect, guarded), isAskedOtherwise),
        ),
        changed: formulas.and(
          isSilent,
          formulas.not(isAskedOtherwise),
          formulas.or(
            formulas.and(hasOtherEffect, formulas.or(both(Action.Allow), both(Action.Deny))),
            formulas.and(isAlike, isChallengedOtherwise),
          ),
        ),
      },
      letIn: formulas.not(both(Action.Deny)),
      gotIn: sides[0].getsIn,
    };
  }
}

export interface Differences {
  readonly byKind: Readonly<Record<Kind, Term>>;
  /** That some policy lets the request in, or hands it to filters. */
  readonly letIn: Term;
  /** That the old policy lets it all the way in. */
  readonly gotIn: Term;
}

export function differencesInOneReading(
  translator: Translator,
  policies: Pair<Policy>,
  sides: Sides,
  effects: Effects,
): Differences {
  return new OneReading(translator, policies, sides, effects).differences();
}
