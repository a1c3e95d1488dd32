import { Kind } from "../../assembly/format/program.js";
import { toJson } from "../cel/json.js";
import { ERROR_MESSAGES } from "../cel/value.js";
import { DataReader } from "../inputs/native/data.js";
import type { Data } from "../model/data.js";
import { withoutAuth } from "../model/expression-checks.js";
import { readSource } from "../node/files.js";
import { type Request, simulated } from "../simulator/request.js";
import { Simulator } from "../simulator/simulator.js";
import { type Diagnostic, errorAt, hasErrors } from "../source/diagnostic.js";
import { Documents } from "../source/documents.js";
import { compileArgument } from "./expression.js";
import { type InputOptions, reportDiagnostics } from "./inputs.js";
import { ExitCode } from "./output.js";

/** No policy declares the names here, so each value of `--set` and `--data` makes an entry. */
function dataOf({ set = new Map(), data = [] }: InputOptions, diagnostics: Diagnostic[]): Data {
  const options = { set, dataFiles: data.map(readSource) };
  return new DataReader(options, new Documents([], diagnostics), diagnostics).readUndeclared();
}

export function evaluate(text: string, request: Request, options: InputOptions): ExitCode {
  const { json } = options;
  const diagnostics: Diagnostic[] = [];
  const data = dataOf(options, diagnostics);
  reportDiagnostics(diagnostics, options);
  if (hasErrors(diagnostics)) return ExitCode.Finding;
  const file = { name: "<expression>", text };
  const node = compileArgument(file, options, { data }, withoutAuth);
  if (!node) return ExitCode.Finding;
  const value = new Simulator("celgate-tools.wasm").evaluate(node, simulated(request));
  if (value.kind === Kind.Error)
    reportDiagnostics([errorAt({ file }, `evaluation failed: ${ERROR_MESSAGES[value.code]}`)], {
      json,
    });
  else console.log(toJson(value));
  return value.kind === Kind.Error ? ExitCode.Finding : ExitCode.Success;
}
