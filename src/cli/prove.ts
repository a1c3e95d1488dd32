import { View } from "../../assembly/format/attributes.js";
import { Explainer } from "../analysis/explain/explain.js";
import { explanationLines, indented } from "../analysis/explain/text.js";
import type { Example } from "../analysis/proof/curl.js";
import { isAboutEveryCaller, type Proof, proveNeverAllowed } from "../analysis/proof/prove.js";
import { asCondition, withoutAuth } from "../model/expression-checks.js";
import { lintComparisons } from "../model/lints/comparisons.js";
import type { Policy } from "../model/policy.js";
import { printable } from "../source/render.js";
import { compileArgument } from "./expression.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson } from "./output.js";
import {
  assumptionLines,
  exampleLines,
  printLines,
  type SolverOptions,
  solving,
} from "./solving.js";

/** A condition on the caller or the body counts every way in, and any other only those past no filter. */
function linesOf(proof: Proof, policy: Policy, isOnCaller: boolean): string[] {
  if (proof.result === "proved")
    return [
      `proved: no such request gets in${isOnCaller ? "" : " unless a filter allows it"}`,
      ...assumptionLines(proof.assumptions),
    ];
  if (proof.result === "unknown") return [`unknown: ${proof.cause}`];
  const { example } = proof;
  const explanation = explanationLines(
    new Explainer(policy).explain(example.request, example.filters),
  );
  return [
    `counterexample: this request gets in${isOnCaller ? "" : ", and no filter has allowed it"}`,
    ...indented(exampleLines(example)),
    ...(proof.conditionFails
      ? ["The condition counts as met, since a value that is absent or malformed passes no test."]
      : []),
    "",
    ...explanation,
  ];
}

function warnOf(undecided: Example): void {
  const lines = [
    "warning: the condition can fail, and the proof leaves out the requests on which it does. This one gets in:",
    ...indented(exampleLines(undecided)),
    "  help: say what an absent value means, with `in`, `has()` or `orValue()`",
  ];
  console.error(lines.map(printable).join("\n"));
}

export async function prove(
  inputs: readonly string[],
  options: InputOptions & SolverOptions & { neverAllow: string },
): Promise<ExitCode> {
  const policy = loadInputs(inputs, options);
  const forbidden =
    policy &&
    compileArgument(
      { name: "--never-allow", text: options.neverAllow },
      options,
      policy,
      (node) => [
        ...withoutAuth(node, true),
        ...asCondition(node, "it"),
        ...lintComparisons(node, View.Every),
      ],
    );
  if (!policy || !forbidden) return ExitCode.Finding;
  const proof = await solving(options, (limits) => proveNeverAllowed(policy, forbidden, limits));
  if (options.json) printJson(proof);
  else printLines(linesOf(proof, policy, isAboutEveryCaller(forbidden)));
  if (!options.json && proof.result === "proved" && proof.undecided) warnOf(proof.undecided);
  return proof.result === "proved" ? ExitCode.Success : ExitCode.Finding;
}
