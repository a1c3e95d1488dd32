// Who the caller is, when that depends on the request.

import type { Node } from "../../cel/node.js";
import { readsIdentity } from "../../model/authentication.js";
import type { Filter } from "../../model/filters/filter.js";
import type { Formulas, Term } from "../solver/formulas.js";
import type { Check } from "./filters.js";
import type { Identity } from "./identities.js";
import type { Scope } from "./scope.js";
import type { Translator } from "./translator.js";
import { guarded, type Symbolic } from "./values.js";

/** At most one holds. If none does, the caller is nobody. */
export type Caller = readonly { readonly when: Term; readonly identity: Identity }[];

export const NOBODY: Caller = [];

export function isSomebody(formulas: Formulas, caller: Caller): Term {
  return formulas.any(caller.map(({ when }) => when));
}

export function callerIf(formulas: Formulas, condition: Term, caller: Caller): Caller {
  return caller
    .map(({ when, identity }) => ({ when: formulas.and(condition, when), identity }))
    .filter(({ when }) => when !== formulas.false);
}

/** The first of these callers that is somebody. */
export function firstOf(formulas: Formulas, ...callers: Caller[]): Caller {
  let isNobody = formulas.true;
  return callers.flatMap((caller) => {
    const own = callerIf(formulas, isNobody, caller);
    isNobody = formulas.and(isNobody, formulas.not(isSomebody(formulas, caller)));
    return own;
  });
}

/** The same caller, with one entry for each identity. */
export function merged(formulas: Formulas, caller: Caller): Caller {
  const identities = new Map(caller.map(({ identity }) => [identity.key, identity]));
  return Array.from(identities.values(), (identity) => ({
    when: isSomebody(
      formulas,
      caller.filter((one) => one.identity.key === identity.key),
    ),
    identity,
  }));
}

/** The holder of a credential that this filter accepts. */
export function holderFor({ filters, formulas }: Translator, filter: Filter, edits = 0): Caller {
  const check = filters.checkBy(filter, edits);
  const own = check ? [{ when: check.isValid, identity: filters.identityBy(filter, check) }] : [];
  return callerIf(formulas, formulas.true, own);
}

export function translateFor(
  translator: Translator,
  caller: Caller,
  root: Node,
  scope: Scope,
): Symbolic {
  const { formulas } = translator;
  const forNobody = translator.translate(root, scope);
  if (caller.length === 0 || !readsIdentity(root)) return forNobody;
  return [
    ...caller.flatMap(({ when, identity }) =>
      guarded(formulas, when, translator.translate(root, { ...scope, identity })),
    ),
    ...guarded(formulas, formulas.not(isSomebody(formulas, caller)), forNobody),
  ];
}

export interface Authentication {
  readonly caller: Caller;
  /** There is a credential, and it is not accepted. */
  readonly isRefused: Term;
}

/** It follows assembly/chain/authentication.ts. */
export function authenticationBy(translator: Translator, list: readonly Filter[]): Authentication {
  const { formulas, filters } = translator;
  const checks = list.map((filter) => filters.checkBy(filter) as Check);
  const placeOf = (i: number): string => {
    const credential = list[i]?.type === "oauth2" ? undefined : checks[i]?.credential;
    return credential ? `${credential.place} ${credential.name}` : String(i);
  };
  const noneBefore = (end: number): Term =>
    formulas.not(formulas.any(checks.slice(0, end).map(({ isPresent }) => isPresent)));
  const candidates = list.map((filter, i) => {
    const finders = checks
      .slice(0, i + 1)
      .flatMap(({ isPresent }, first) =>
        placeOf(first) === placeOf(i) ? formulas.and(noneBefore(first), isPresent) : [],
      );
    return callerIf(formulas, formulas.any(finders), holderFor(translator, filter));
  });
  const caller = firstOf(formulas, ...candidates);
  return {
    caller,
    isRefused: formulas.not(formulas.or(noneBefore(list.length), isSomebody(formulas, caller))),
  };
}
