import fc from "fast-check";
import { RE2JS } from "re2js";
import { expect, test } from "vitest";
import { Engine } from "../../../assembly/format/automaton.js";
import { Kind, Op } from "../../../assembly/format/program.js";
import { constantNode, makeNode } from "../../../src/cel/node.js";
import { alphabetOf } from "../../../src/cel/regex/alphabet.js";
import { encodePattern } from "../../../src/cel/regex/compile.js";
import { buildDfa } from "../../../src/cel/regex/dfa.js";
import { parsePattern } from "../../../src/cel/regex/nfa.js";
import { shapeOf } from "../../../src/cel/regex/shape.js";
import { BOOL } from "../../../src/cel/types.js";
import { evaluateClosed } from "../../../src/cel/wasm-vm.js";
import { runs } from "../../support/cel.js";

const span = { start: 0, end: 0 };

/** The text may be bytes, which the VM takes for a string all the same. */
function matcher(source, engine) {
  const regex = constantNode(
    { kind: Kind.Regex, source, table: encodePattern(parsePattern(source), engine) },
    span,
  );
  return (value) =>
    evaluateClosed(
      makeNode(Op.Matches, [constantNode({ kind: Kind.String, value }, span), regex], BOOL, span),
    ).value;
}

const ATOMS = [
  "a",
  "b",
  "k",
  "K",
  "é",
  "😀",
  "/",
  ".",
  "\\.",
  "\\n",
  "\\d",
  "\\w",
  "\\W",
  "\\s",
  "[ab]",
  "[^a]",
  "[a-é]",
  "[[:upper:]]",
  "\\p{Greek}",
  "\\PL",
  "^",
  "$",
  "\\A",
  "\\z",
  "\\b",
  "\\B",
  "",
  "σ",
];

const { pattern } = fc.letrec((tie) => ({
  pattern: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(...ATOMS),
    fc.array(tie("pattern"), { minLength: 2, maxLength: 4 }).map((parts) => parts.join("")),
    fc.tuple(tie("pattern"), tie("pattern")).map(([a, b]) => `(${a}|${b})`),
    fc
      .tuple(tie("pattern"), fc.constantFrom("*", "+", "?", "*?", "{2}", "{0,3}", "{2,}"))
      .map(([inner, count]) => `(?:${inner})${count}`),
    fc
      .tuple(fc.constantFrom("i", "m", "s", "is"), tie("pattern"))
      .map(([flags, inner]) => `(?${flags}:${inner})`),
  ),
}));

const text = fc.string({
  unit: fc.constantFrom(
    "a",
    "a",
    "b",
    "A",
    "k",
    "K",
    "\u212a",
    "é",
    "É",
    "😀",
    "/",
    ".",
    "\n",
    "1",
    " ",
    "_",
    "Σ",
    "ς",
  ),
  maxLength: 7,
});

test("both engines agree with re2js, and a match starts with the pattern's prefix", () => {
  fc.assert(
    fc.property(
      fc.constantFrom("", "", "^"),
      pattern,
      fc.array(text, { minLength: 12 }),
      (anchor, body, texts) => {
        const source = anchor + body;
        const oracle = RE2JS.compile(source);
        const expected = texts.map((one) => oracle.matcher(one).find());
        for (const engine of [Engine.Dfa, Engine.Nfa])
          expect(texts.map(matcher(source, engine))).toEqual(expected);
        const { prefix } = shapeOf(source);
        expect(texts.filter((one, i) => expected[i] && !one.startsWith(prefix))).toEqual([]);
      },
    ),
    runs(600),
  );
});

test("a pattern whose DFA would be huge runs as an NFA", () => {
  const source = "a[ab]{20}$";
  const nfa = parsePattern(source);
  expect(buildDfa(nfa, alphabetOf(nfa))).toBeUndefined();
  expect(
    [`ba${"b".repeat(20)}`, `ab${"b".repeat(20)}`, "ab".repeat(5000), `${"ab".repeat(5000)}a`].map(
      matcher(source),
    ),
  ).toEqual([true, false, false, true]);
});

test.each([Engine.Dfa, Engine.Nfa])(
  "a byte that is not UTF-8 is one ordinary character to engine %i",
  (engine) => {
    const bytes = (latin1) => Buffer.from(latin1, "latin1");
    expect(
      ["a\xffb", "a\xc3b", "a\xed\xa0\x80b", "a\xc0\xafb"]
        .map(bytes)
        .map(matcher("^a.+b$", engine)),
    ).toEqual([true, true, true, true]);
    expect(
      ["\xe2admin", "\xf0\x9fadmin\xff", "ad\xffmin"].map(bytes).map(matcher("admin", engine)),
    ).toEqual([true, true, false]);
    expect(matcher("^[^/]{2}$", engine)(bytes("\xc0\xaf"))).toBe(true);
  },
);
