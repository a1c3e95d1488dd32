import { Kind } from "../../assembly/format/program.js";
import { check } from "../../src/cel/compile.js";
import { toJson } from "../../src/cel/json.js";
import { evaluateClosed } from "../../src/cel/machine.js";

export const runs = (count) => ({ numRuns: count * Number(process.env.RUNS ?? 1) });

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
