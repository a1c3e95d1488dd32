// Splitting a text, and the patterns of `match`.

import type { Term } from "../solver/formulas.js";
import { keyOf, projected, type Text, type Texts } from "../solver/texts.js";
import type { Unknowns } from "./unknowns.js";
import type { Symbolic } from "./values.js";

/** Counting further would take a pattern that is too large. */
export const MAX_PARTS = 100;
const ESCAPED_NON_ASCII = "%[89a-fA-F][0-9a-fA-F]";

function quoted(literal: string): string {
  return literal.replace(/[\\^$.*+?()[\]{}|-]/g, "\\$&");
}

/** That splitting gives at least so many parts. */
export function hasParts(texts: Texts, text: Text, separator: string, count: number): Term {
  return count <= 1
    ? texts.isAtLeast(text, 0)
    : texts.matches(text, `(?s)(${quoted(separator)}.*){${count - 1}}`);
}

/** Undefined for a separator of several characters, which can overlap itself. */
export function isAmongParts(
  { formulas, texts }: Unknowns,
  text: Text,
  separator: string,
  part: string,
): Term | undefined {
  if ([...separator].length > 1) return undefined;
  if (part.includes(separator)) return formulas.false;
  return texts.matches(text, `(^|${quoted(separator)})${quoted(part)}(${quoted(separator)}|$)`);
}

/** It follows `matchesRoute` in assembly/cel/routes.ts. Plain prefixes are quicker to solve than a pattern. */
export function matchesRoute({ formulas, texts }: Unknowns, path: Text, template: string): Term {
  const start = template.replace(/\/\*\*$/, "");
  const takesRest = start !== template;
  if (start.includes("*")) {
    const segments = start.split("*").map(quoted).join("[^/]+");
    return texts.matches(path, `^${segments}${takesRest ? "(/|$)" : "/?$"}`);
  }
  const withSlash = takesRest
    ? texts.startsWith(path, `${start}/`)
    : texts.equals(path, `${start}/`);
  return start ? formulas.or(texts.equals(path, start), withSlash) : withSlash;
}

/** Where escapes stand for other than ASCII, the solver knows only that the result is not ASCII. */
export function pathParameter(
  unknowns: Unknowns,
  path: Text,
  number: number,
  isRest: boolean,
): Symbolic {
  const { formulas, texts } = unknowns;
  const raw = projected(path, isRest ? ["after slashes", number + 1] : ["part", "/", number + 1]);
  const isForeign = texts.matches(raw, ESCAPED_NON_ASCII);
  const variable = `decoding of ${keyOf(raw)}`;
  const isNotAscii = texts.matches({ variable, projections: [] }, "[^\\x00-\\x7f]");
  formulas.axiom(formulas.implies(isForeign, isNotAscii));
  return [
    { when: formulas.not(isForeign), shape: { is: "text", text: projected(raw, "decoded") } },
    ...unknowns.text(variable, isForeign).cases,
  ];
}
