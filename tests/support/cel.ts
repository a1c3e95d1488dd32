import fc from "fast-check";
import { Kind } from "../../assembly/format/program.js";
import { check } from "../../src/cel/compile.js";
import { toJson } from "../../src/cel/json.js";
import { evaluateClosed } from "../../src/cel/wasm-vm.js";

const RUNS = Number(process.env.RUNS ?? (process.env.npm_lifecycle_event === "fuzz" ? 5 : 1));

export const runs = (count) => ({ numRuns: count * RUNS });

/** Counts a property's answers, so that a solver which never proves anything cannot pass. */
export async function tally(arbitraries, count, answer) {
  const counts = {};
  const property = fc.asyncProperty(...arbitraries, async (...given) => {
    const result = await answer(...given);
    counts[result] = (counts[result] ?? 0) + 1;
  });
  await fc.assert(property, { ...runs(count), endOnFailure: true });
  return (result) => (counts[result] ?? 0) / runs(count).numRuns;
}

/** Evaluates without folding, so that the VM does all the work. */
export function evaluate(text, environment = { declarations: new Map() }) {
  const problems = [];
  const node = check(text, environment, problems);
  if (!node) throw new Error(`${text}: ${problems[0].message}`);
  return evaluateClosed(node);
}

/** The value as plain data, or "error". */
export function plain(text) {
  const value = evaluate(text);
  return value.kind === Kind.Error ? "error" : JSON.parse(toJson(value));
}

export const quote = (text) =>
  `"${[...text].map((c) => `\\U${c.codePointAt(0).toString(16).padStart(8, "0")}`).join("")}"`;
