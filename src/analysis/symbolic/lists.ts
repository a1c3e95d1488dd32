// Lists that are known only by the tests put to them, such as a header's lines and the peer's names.

import type { Term } from "../solver/formulas.js";
import type { Unknowns } from "./unknowns.js";
import { boolean, gives, guarded, logical, type Members, type Symbolic } from "./values.js";

/** Answers `in` by an `exists`. */
export function testedBy(unknowns: Unknowns, quantify: Members["quantify"]): Members {
  const { formulas } = unknowns;
  const has = (text: string): Term | undefined => {
    const found = quantify(`has ${text}`, true, (member) => {
      const term = unknowns.isText(member, text);
      return boolean(formulas, term, formulas.not(term));
    });
    return found && gives(formulas, found, true);
  };
  return { has, quantify };
}

/**
 * A list that has each of the `known` texts which is there. Where `hasOthers` holds it may have more, of which
 * nothing is known. `name` tells it from other lists.
 */
export function listOfTexts(
  unknowns: Unknowns,
  name: string,
  known: readonly Symbolic[],
  hasOthers: Term,
  noteGap: (term: Term) => void,
): Members {
  const { formulas } = unknowns;
  const quantify = (...[key, deciding, test]: Parameters<Members["quantify"]>): Symbolic => {
    const neutral = logical(formulas, [], deciding);
    const unless = (when: Term, cases: Symbolic): Symbolic => [
      ...guarded(formulas, when, cases),
      ...guarded(formulas, formulas.not(when), neutral),
    ];
    const results = known.flatMap((cases, i) =>
      cases.map(({ when, shape }, j) =>
        unless(when, test([{ when: formulas.true, shape }], `member ${i}.${j} of ${name}`)),
      ),
    );
    // One member is enough to decide a test, or to make it fail. So each test gets one, which may be any text.
    const other = unknowns.text(`another of ${name} for ${key}`, formulas.true);
    const witness = formulas.flag(`${name} has another for ${key}`);
    if (hasOthers !== formulas.false) noteGap(witness);
    const others = unless(
      formulas.and(hasOthers, witness),
      test(other.cases, `another of ${name} for ${key}`),
    );
    return logical(formulas, [...results, others], deciding);
  };
  return testedBy(unknowns, quantify);
}
