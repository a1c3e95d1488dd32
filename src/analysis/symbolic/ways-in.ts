// When a request gets in, and who the caller then is.

import { Action } from "../../../assembly/format/bundle.js";
import { filtersOf, type Policy } from "../../model/policy.js";
import type { Term } from "../solver/formulas.js";
import {
  authenticationBy,
  type Caller,
  callerIf,
  firstOf,
  holderFor,
  merged,
  NOBODY,
} from "./callers.js";
import { passageThrough } from "./chains.js";
import { type Branch, callerOfRule, headersSucceed, type SymbolicPolicy } from "./rules.js";
import type { Translator } from "./translator.js";

export interface WayIn {
  /** That the request takes this branch, and gets in by it. */
  readonly getsIn: Term;
  /** As far as the rule knows. */
  readonly caller: Caller;
}

export function wayInBy(
  translator: Translator,
  policy: Policy,
  { taken, action, rule }: Branch,
): WayIn {
  const { formulas } = translator;
  if (action === Action.Deny) return { getsIn: formulas.false, caller: NOBODY };
  if (!rule) return { getsIn: taken, caller: NOBODY };
  const { passes, caller } =
    action === Action.Filters
      ? passageThrough(translator, policy, rule)
      : {
          passes: headersSucceed(translator, policy, rule),
          caller: callerOfRule(translator, rule),
        };
  return { getsIn: formulas.and(taken, passes), caller };
}

/**
 * The caller of a request that gets in. Where the deciding rule knows of nobody, it is whom an earlier rule has
 * had authenticated, or else the holder of a credential that nothing has looked at.
 */
export function callerOnEntry(
  translator: Translator,
  policy: Policy,
  { authenticators }: SymbolicPolicy,
  ways: readonly WayIn[],
): Caller {
  const { formulas } = translator;
  const known = merged(
    formulas,
    ways.flatMap(({ getsIn, caller }) => callerIf(formulas, getsIn, caller)),
  );
  const earlier = authenticators.map(({ filters, isNeeded }) =>
    callerIf(formulas, isNeeded, authenticationBy(translator, filters).caller),
  );
  const holders = filtersOf(policy.rules).map((filter) => holderFor(translator, filter));
  return merged(formulas, firstOf(formulas, known, ...earlier, ...holders));
}
