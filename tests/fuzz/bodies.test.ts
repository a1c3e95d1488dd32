// The reader of JSON bodies, against JSON.parse.
import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "../support/cel.js";
import { configurationOf } from "../support/policy.js";
import { fuzz, mutated, running } from "./support.js";

/** The reply holds the body as the rule has seen it. */
const filter = running(
  configurationOf({
    rules: [
      {
        expr: "[request.json].size() == 1",
        action: "deny",
        response: { status: 200, body: { cel: "[request.json]" } },
      },
      { expr: true, action: "allow" },
    ],
  }),
);

function read(body) {
  const headers = [
    [":authority", "a"],
    [":path", "/"],
    [":method", "POST"],
    ["content-type", "application/json"],
  ];
  const { reply } = filter.send({ headers, body: Uint8Array.from(Buffer.from(body)) });
  return reply.status === 200 ? { value: JSON.parse(reply.body)[0] } : { refusal: reply.body };
}

function parsed(bytes) {
  try {
    const text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
    return { value: JSON.parse(text, (_, value) => (value === 0 ? 0 : value)) };
  } catch {
    return undefined;
  }
}

const withoutSignedZero = (value) => JSON.parse(JSON.stringify(value));

const SEEDS = [
  '{"a":[1,-2.5e3,true,false,null],"b":{"c":"x\\n\\u00e9\\ud83d\\ude00 é","":{}},"n":0.1}',
  ' [ "a long text that fills several vectors of sixteen bytes\\\\" , 12345678901234567 ] ',
  '{"a":1,"b":2,"c":3,"d":4,"e":5,"f":6,"g":7,"h":8,"i":9,"j":0,"k":[]}',
];
const WORDS = [
  ...'{}[]",:\\0-+.eEAſ \t\n',
  "\\u",
  "\\ud800",
  "\\u0000",
  "1e999",
  "null",
  "NaN",
  "\ufeff",
];

test("a body is read as JSON.parse reads it, or refused for a stated cause", () => {
  fuzz(mutated(SEEDS, WORDS), 6000, (bytes) => {
    if (bytes.length === 0) return false;
    const [ours, theirs] = [read(bytes), parsed(bytes)];
    if (!ours.refusal) expect(withoutSignedZero(ours)).toEqual(theirs);
    else if (theirs) expect(ours.refusal).toMatch(/repeats a key|NUL|round|Unicode|too deeply/);
    return !ours.refusal;
  });
});

test("ordinary JSON is never refused", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(true, false, null),
      fc.maxSafeInteger(),
      fc.double({ min: -1e15, max: 1e15, noNaN: true }),
      fc.string({ unit: "binary" }),
      fc.array(tie("value")),
      fc.dictionary(fc.stringMatching(/^[a-z_é-]{0,6}$/), tie("value"), { maxKeys: 20 }),
    ),
  }));
  const check = (one, indent) =>
    void expect(withoutSignedZero(read(JSON.stringify(one, null, indent)))).toEqual({
      value: withoutSignedZero(one),
    });
  fc.assert(fc.property(value, fc.nat(2), check), runs(1000));
});

test("no two cases of any letter are both keys", () => {
  const missed = [];
  for (let point = 0x41; point < 0x20000; point++) {
    const letter = String.fromCodePoint(point);
    for (const other of new Set([letter.toUpperCase(), letter.toLowerCase()]))
      if (
        other !== letter &&
        [...other].length === 1 &&
        !read(`{"${letter}":1,"${other}":2}`).refusal
      )
        missed.push(point.toString(16));
  }
  expect(missed).toEqual([]);
});
