import { Explainer } from "../analysis/explain/explain.js";
import { explanationLines } from "../analysis/explain/text.js";
import { filtersOf } from "../model/policy.js";
import type { Request } from "../simulator/request.js";
import type { StandIns } from "../simulator/stand-ins/stand-in.js";
import { checkStandIns } from "../simulator/stand-ins/stand-ins.js";
import { coloured } from "./colour.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson } from "./output.js";

export function explain(
  inputs: readonly string[],
  request: Request,
  standIns: StandIns,
  options: InputOptions & { all?: boolean },
): ExitCode {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  checkStandIns(filtersOf(policy.rules), standIns);
  const explanation = new Explainer(policy).explain(request, standIns, options.all);
  if (options.json) printJson(explanation);
  else {
    const [summary = "", ...rest] = explanationLines(explanation);
    console.log([coloured(explanation.allowed ? "green" : "red", summary), ...rest].join("\n"));
  }
  return ExitCode.Success;
}
