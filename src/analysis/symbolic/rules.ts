// When each of a policy's rules decides, in one reading of a request.
import { View } from "../../../assembly/format/attributes.js";
import { Action } from "../../../assembly/format/bundle.js";
import type { Policy, Rule } from "../../model/policy.js";
import type { Term } from "../solver/formulas.js";
import type { Scope } from "./scope.js";
import type { Translator } from "./translator.js";
import { gives, succeeds } from "./values.js";

/** One way in which a policy can decide. */
export interface Branch {
  /** One past the last rule is the default. */
  readonly number: number;
  readonly rule?: Rule;
  /** A rule whose condition fails denies, whatever its own action is. */
  readonly action: Action;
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
}

export function scopeOf(policy: Policy, { view }: Rule, reading?: number): Scope {
  return { view, removals: policy, reading };
}

export function translatePolicy(
  translator: Translator,
  policy: Policy,
  reading?: number,
): SymbolicPolicy {
  const { formulas } = translator;
  const branches: Branch[] = [];
  const [fires, holds, reached]: [Term[], Term[], Term[]] = [[], [], []];
  let left = formulas.true;
  for (const [number, rule] of policy.rules.entries()) {
    const result = translator.translate(rule.condition, scopeOf(policy, rule, reading));
    const isTrue = gives(formulas, result, true);
    const fails = rule.denyOnError
      ? formulas.not(formulas.or(isTrue, gives(formulas, result, false)))
      : formulas.false;
    branches.push({ number, rule, action: rule.action, taken: formulas.and(left, isTrue) });
    if (rule.denyOnError)
      branches.push({ number, rule, action: Action.Deny, taken: formulas.and(left, fails) });
    holds.push(isTrue);
    fires.push(formulas.or(isTrue, fails));
    reached.push(left);
    left = formulas.and(left, formulas.not(formulas.or(isTrue, fails)));
  }
  branches.push({ number: policy.rules.length, action: policy.defaultAction, taken: left });
  return { branches, fires, holds, reached: [...reached, left] };
}

/** That no value in the rule's `headers` fails, where no filter has given an identity. */
export function headersSucceed(
  translator: Translator,
  policy: Policy,
  rule: Rule,
  reading?: number,
): Term {
  const { formulas } = translator;
  return formulas.all(
    rule.headers.map(({ value }) =>
      succeeds(formulas, translator.translate(value, scopeOf(policy, rule, reading))),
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
