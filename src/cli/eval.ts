import { Kind } from "../../assembly/format/program.js";
import { compile } from "../cel/compile.js";
import { toJson } from "../cel/json.js";
import type { Problem } from "../cel/problem.js";
import { ERROR_MESSAGES } from "../cel/value.js";
import { requestEnvironment } from "../policy/expressions.js";
import { withoutAuth } from "../policy/roles.js";
import type { SimulatedRequest } from "../simulator/request.js";
import { Simulator } from "../simulator/simulator.js";
import { type Diagnostic, errorAt } from "../source/diagnostic.js";
import { reportOf } from "../source/render.js";
import { ExitCode, printDiagnostics, printJson } from "./output.js";

export function evaluate(text: string, request: SimulatedRequest, json: boolean): ExitCode {
  const file = { name: "<expression>", text };
  const problems: Problem[] = [];
  const node = compile(text, requestEnvironment(), problems);
  if (node) problems.push(...withoutAuth(node));
  const value =
    node && problems.length === 0 && new Simulator("celgate-tools.wasm").evaluate(node, request);
  if (value && value.kind !== Kind.Error) {
    console.log(toJson(value));
    return ExitCode.Success;
  }
  const diagnostics: Diagnostic[] = value
    ? [errorAt({ file }, `evaluation failed: ${ERROR_MESSAGES[value.code]}`)]
    : problems.map((problem) => ({ ...problem, file }));
  if (json) printJson({ ok: false, diagnostics: diagnostics.map(reportOf) });
  else printDiagnostics(diagnostics);
  return ExitCode.Finding;
}
