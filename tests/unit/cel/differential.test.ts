// Random typed expressions, against @bufbuild/cel.
import { isCelError, isCelList, isCelMap, isCelUint, run } from "@bufbuild/cel";
import { strings } from "@bufbuild/cel/ext";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Kind } from "../../../assembly/format/program.js";
import { check } from "../../../src/cel/compile.js";
import { fold } from "../../../src/cel/fold.js";
import { evaluateClosed } from "../../../src/cel/wasm-vm.js";
import { quote, runs } from "../../support/cel.js";

/** `$int` in a template stands for any expression of that type. */
const TEMPLATES = {
  int: [
    "($int + $int)",
    "($int - $int)",
    "($int * $int)",
    "($int / $int)",
    "($int % $int)",
    "(-($int))",
    "size($string)",
    "size($list)",
    "size($bytes)",
    "size($map)",
    "int($uint)",
    "int($double)",
    "$list[$small]",
    "$map[$key]",
    "($bool ? $int : $int)",
    "$time.getFullYear()",
    "$time.getDayOfWeek()",
    "$time.getMonth()",
    "$time.getDate()",
    "$time.getHours('+05:30')",
    "int($time)",
    "$span.getMinutes()",
  ],
  // The oracle takes 2⁶³ / 1u for an overflow, so no divisor is 1.
  uint: [
    "($uint + $uint)",
    "($uint - $uint)",
    "($uint * $uint)",
    "($uint / ($uint % 5u * 2u))",
    "($uint % $uint)",
    "uint($int)",
  ],
  double: [
    "($double + $double)",
    "($double - $double)",
    "($double * $double)",
    "($double / $double)",
    "(-($double))",
    "double($int)",
    "double($uint)",
  ],
  string: [
    "($string + $string)",
    "string($int)",
    "string($uint)",
    "string($bool)",
    "$string.lowerAscii()",
    "$string.upperAscii()",
    "$string.trim()",
    "$string.split('a').join($string)",
    "$string.replace('b', $key)",
    "($bool ? $string : $string)",
  ],
  bytes: ["bytes($string)", "($bytes + $bytes)"],
  list: [
    "[$int, $int, $int]",
    "($list + $list)",
    "$list.map(x, x + $int)",
    "$list.filter(x, x > $int)",
    "$list.map(x, $bool, x * x)",
  ],
  map: ["{'a': $int, 'b': $int}", "{$key: $int}"],
  time: ["($time + $span)", "($time - $span)"],
  span: ["($span + $span)", "($span - $span)"],
  bool: [
    ...["int", "uint", "double", "string", "bytes", "bool", "time", "span"].flatMap((type) =>
      ["<", "<=", "==", "!=", ">=", ">"].map((op) => `($${type} ${op} $${type})`),
    ),
    ...[
      "($int < $uint)",
      "($double >= $int)",
      "(dyn($int) == $double)",
      "(dyn($uint) == $int)",
      "($list == $list)",
      "($map == $map)",
      "(dyn($string) == $int)",
    ],
    ...[
      "($int in $list)",
      "($key in $map)",
      "has($map.a)",
      "$string.startsWith($string)",
      "$string.endsWith($string)",
      "$string.contains($string)",
    ],
    ...Array(6)
      .fill(["($bool && $bool)", "($bool || $bool)", "(!$bool)", "($bool ? $bool : $bool)"])
      .flat(),
    ...[
      "$list.all(x, 6 / x > $int)",
      "$list.exists(x, 6 / x > $int)",
      "$list.exists_one(x, x > $int)",
      "$map.all(k, k != $key)",
    ],
  ],
};

const LEAVES = {
  small: fc.integer({ min: -1, max: 3 }).map(String),
  key: fc.constantFrom("'a'", "'b'", "'c'"),
  int: fc
    .oneof(
      { weight: 4, arbitrary: fc.bigInt(-3n, 3n) },
      { weight: 1, arbitrary: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n) },
    )
    .map((n) => `(${n})`),
  uint: fc.oneof(fc.bigInt(0n, 3n), fc.bigInt(0n, 2n ** 64n - 1n)).map((n) => `${n}u`),
  double: fc
    .oneof(
      fc.integer({ min: -8, max: 8 }).map((n) => n / 2),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
    )
    .map((n) => `(${n.toExponential()})`),
  string: fc
    .string({ unit: fc.constantFrom("a", "b", "B", " ", "é", "日"), maxLength: 4 })
    .map(quote),
  bytes: fc.constantFrom("b''", "b'a'", "b'\\xff\\x00'"),
  bool: fc.constantFrom("true", "false", "(1 / 0 == 0)"),
  list: fc.constantFrom("[0, 1, 2]", "[3]", "[2, 0, -1]"),
  map: fc.constantFrom("{'a': 1}", "{'b': 2, 'a': 1}"),
  time: fc
    .integer({ min: 0, max: 4e9 })
    .map((seconds) => `timestamp('${new Date(seconds * 1000).toISOString()}')`),
  span: fc.integer({ min: -1e8, max: 1e8 }).map((seconds) => `duration('${seconds}s')`),
};

const made = new Map();

function expressionOf(type, depth) {
  if (depth === 0 || !TEMPLATES[type]) return LEAVES[type];
  const key = `${type} ${depth}`;
  if (!made.has(key)) {
    const filled = TEMPLATES[type].map((template) =>
      fc
        .tuple(
          ...template
            .split(/\$(\w+)/)
            .map((part, i) => (i % 2 ? expressionOf(part, depth - 1) : fc.constant(part))),
        )
        .map((parts) => parts.join("")),
    );
    made.set(
      key,
      fc.oneof(
        { weight: 1, arbitrary: LEAVES[type] },
        { weight: 4, arbitrary: fc.oneof(...filled) },
      ),
    );
  }
  return made.get(key);
}

function ours(value) {
  if (value.kind === Kind.Error) return "error";
  if (value.kind === Kind.List) return value.elements.map(ours);
  if (value.kind === Kind.Map) return new Map(value.entries.map((entry) => entry.map(ours)));
  if (value.kind === Kind.Bytes) return { bytes: [...value.value] };
  return value.kind === Kind.Uint ? { uint: value.value } : { scalar: value.value };
}

function theirs(value) {
  if (isCelError(value)) return "error";
  if (isCelList(value)) return [...value].map(theirs);
  if (isCelMap(value)) return new Map([...value].map((entry) => entry.map(theirs)));
  if (value instanceof Uint8Array) return { bytes: [...value] };
  return isCelUint(value) ? { uint: value.value } : { scalar: value };
}

test.each(["bool", "int", "uint", "double", "string", "bytes", "list", "map"])(
  "%s expressions agree, folded or not",
  (type) => {
    fc.assert(
      fc.property(expressionOf(type, 3), (text) => {
        const node = check(text, { declarations: new Map() }, []);
        const expected = theirs(run(text, {}, { funcs: strings }));
        expect(ours(evaluateClosed(node))).toEqual(expected);
        expect(ours(evaluateClosed(fold(node)))).toEqual(expected);
      }),
      runs(type === "bool" ? 1500 : 300),
    );
  },
);
