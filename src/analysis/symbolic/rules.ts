// When each of a policy's rules decides, in one reading of a request.

import { View } from "../../../assembly/format/attributes.js";
import { Action } from "../../../assembly/format/bundle.js";
import { authenticatorsOf, isSameList } from "../../model/authentication.js";
import type { Filter } from "../../model/filters/filter.js";
import type { Policy, Rule } from "../../model/policy.js";
import type { Formulas, Term } from "../solver/formulas.js";
import { authenticationBy, type Caller, NOBODY, translateFor } from "./callers.js";
import type { Scope } from "./scope.js";
import type { Translator } from "./translator.js";
import { gives, type Symbolic, succeeds } from "./values.js";

/** One way in which a policy can decide. */
export interface Branch {
  /** One past the last rule is the default. */
  readonly number: number;
  readonly rule?: Rule;
  /** A rule whose condition fails denies, whatever its own action is. */
  readonly action: Action;
  /** The rule has needed the identity, and the credential was refused. */
  readonly isRefusal?: true;
  /** When the branch decides. This holds for exactly one branch. */
  readonly taken: Term;
}

export interface SymbolicPolicy {
  readonly branches: readonly Branch[];
  /** For each rule, that it would decide if it were reached. */
  readonly fires: readonly Term[];
  /** For each rule, that its condition is true. */
  readonly holds: readonly Term[];
  /** For each rule and the default, that no earlier rule has decided. */
  readonly reached: readonly Term[];
  /** For each rule, that it would need the identity if it were reached, and have the credential refused. */
  readonly refusals: readonly Term[];
  /** For each list of `authenticate`, that some rule has needed it, and that it was the last to be needed. */
  readonly authenticators: readonly {
    readonly filters: readonly Filter[];
    readonly isNeeded: Term;
    readonly isLatest: Term;
  }[];
}

export function scopeOf(policy: Policy, { view }: Rule, reading?: number): Scope {
  return { view, removals: policy, reading };
}

/** Who the caller is when the rule's condition is evaluated. */
export function callerOfRule(translator: Translator, { need }: Rule): Caller {
  return need ? authenticationBy(translator, need.filters).caller : NOBODY;
}

/** That a condition decides its rule: by being true, or by failing where that denies. */
function outcomesOf(
  formulas: Formulas,
  result: Symbolic,
  { denyOnError }: Rule,
): [isTrue: Term, fails: Term] {
  const isTrue = gives(formulas, result, true);
  const fails = denyOnError
    ? formulas.not(formulas.or(isTrue, gives(formulas, result, false)))
    : formulas.false;
  return [isTrue, fails];
}

export function translatePolicy(
  translator: Translator,
  policy: Policy,
  reading?: number,
): SymbolicPolicy {
  const { formulas } = translator;
  const branches: Branch[] = [];
  const [fires, holds, reached, refusals]: [Term[], Term[], Term[], Term[]] = [[], [], [], []];
  const authenticators = authenticatorsOf(policy.rules).map((filters) => ({
    filters,
    isNeeded: formulas.false,
    isLatest: formulas.false,
    ...authenticationBy(translator, filters),
  }));
  let left = formulas.true;
  for (const [number, rule] of policy.rules.entries()) {
    const { need } = rule;
    const scope = scopeOf(policy, rule, reading);
    const own = need && authenticators.find(({ filters }) => isSameList(filters, need.filters));
    const asks = need
      ? formulas.any(outcomesOf(formulas, translator.translate(need.gate, scope), rule))
      : formulas.false;
    const isRefused = formulas.and(asks, own?.isRefused ?? formulas.false);
    const [isTrue, fails] = outcomesOf(
      formulas,
      translateFor(translator, own?.caller ?? NOBODY, rule.condition, scope),
      rule,
    );
    const tried = formulas.and(left, formulas.not(isRefused));
    branches.push({ number, rule, action: rule.action, taken: formulas.and(tried, isTrue) });
    if (rule.denyOnError)
      branches.push({ number, rule, action: Action.Deny, taken: formulas.and(tried, fails) });
    if (own) {
      branches.push({
        number,
        rule,
        action: Action.Deny,
        isRefusal: true,
        taken: formulas.and(left, isRefused),
      });
      const isFirstNeed = formulas.and(left, asks, formulas.not(own.isNeeded));
      for (const other of authenticators)
        other.isLatest = formulas.and(other.isLatest, formulas.not(isFirstNeed));
      own.isLatest = formulas.or(own.isLatest, isFirstNeed);
      own.isNeeded = formulas.or(own.isNeeded, isFirstNeed);
    }
    const decides = formulas.or(isTrue, fails, isRefused);
    holds.push(isTrue);
    fires.push(decides);
    refusals.push(isRefused);
    reached.push(left);
    left = formulas.and(left, formulas.not(decides));
  }
  branches.push({ number: policy.rules.length, action: policy.defaultAction, taken: left });
  return { branches, fires, holds, refusals, authenticators, reached: [...reached, left] };
}

/** That no value in the `headers` of a rule without filters fails. */
export function headersSucceed(
  translator: Translator,
  policy: Policy,
  rule: Rule,
  reading?: number,
): Term {
  const { formulas } = translator;
  const caller = rule.headers.length ? callerOfRule(translator, rule) : NOBODY;
  return formulas.all(
    rule.headers.map(({ value }) =>
      succeeds(formulas, translateFor(translator, caller, value, scopeOf(policy, rule, reading))),
    ),
  );
}

/** Leaves out the requests that every one of these policies refuses on arrival. Call it after translating. */
export function assumeAdmitted(translator: Translator, policies: readonly Policy[]): void {
  if (translator.isUsual) translator.headFor(View.Every);
  const isGuarded = translator.isUsual || policies.every(({ guardsAmbiguity }) => guardsAmbiguity);
  for (const head of translator.heads.values())
    translator.formulas.axiom(isGuarded ? head.isWellFormed : head.isHttp);
}
