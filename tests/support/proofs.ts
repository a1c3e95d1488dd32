// `prove` and `diff`, with each answer as one line.
import { compare } from "../../src/analysis/proof/diff.js";
import { proveNeverAllowed } from "../../src/analysis/proof/prove.js";
import { compile } from "../../src/cel/compile.js";
import { commandEnvironment } from "../../src/model/expressions.js";
import { policyOf } from "./policy.js";

export const LIMITS = { timeout: 30_000 };

export const conditionOn = (policy, expr) => compile(expr, commandEnvironment(policy), []);

const shown = ({ curl, given }) => [curl.replace("http://localhost", ""), ...given].join(", ");

export async function prove(source, expr, limits = LIMITS) {
  const policy = policyOf(source);
  const { result, example, cause, undecided } = await proveNeverAllowed(
    policy,
    conditionOn(policy, expr),
    limits,
  );
  if (undecided) return `${result}, but it fails on ${shown(undecided)}`;
  return example ? shown(example) : (cause ?? result);
}

export async function diff(before, after) {
  const { result, changes, cause } = await compare(policyOf(before), policyOf(after), LIMITS);
  return (
    changes?.map(({ kind, example }) => `${kind}: ${shown(example)}`).join("; ") ?? cause ?? result
  );
}
