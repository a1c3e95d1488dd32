// `pathCase: ignore` knows the case of ASCII letters only.

import { Kind } from "../../../assembly/format/program.js";
import { fromHex, fromUtf8 } from "../../bytes/encodings.js";
import { type Node, walk } from "../../cel/node.js";
import { type Problem, warning } from "../../cel/problem.js";
import { membersOf } from "../../cel/value.js";
import { readsPath } from "../path-case.js";

export const ONLY_ASCII = [
  "`pathCase: ignore` covers only ASCII letters, and this has another",
  "list each spelling of that letter",
] as const;

export function hasForeignLetter(text: string): boolean {
  const decoded = text.replace(/(%[\da-f]{2})+/gi, (escapes) =>
    fromUtf8(fromHex(escapes.replaceAll("%", ""))),
  );
  return /(?!\p{ASCII})\p{Changes_When_Casemapped}/u.test(decoded);
}

export function lintForeignLetters(root: Node): Problem[] {
  const problems: Problem[] = [];
  walk(root, ({ args }) => {
    const literal = args.find(({ value }) =>
      (value ? [value, ...membersOf(value)] : []).some(
        (one) => one.kind === Kind.String && hasForeignLetter(one.value),
      ),
    );
    if (literal && args.some(readsPath)) problems.push(warning(literal.span, ...ONLY_ASCII));
  });
  return problems;
}
