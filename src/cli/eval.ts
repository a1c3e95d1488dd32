import { describeBodyFault } from "../../assembly/format/body-fault.js";
import { Kind } from "../../assembly/format/program.js";
import { toJson } from "../cel/json.js";
import { ERROR_MESSAGES } from "../cel/value.js";
import { DataReader } from "../inputs/native/data.js";
import type { Data } from "../model/data.js";
import { withoutAuth } from "../model/expression-checks.js";
import { readSource } from "../node/files.js";
import { type Request, simulated, URL_PARTS } from "../simulator/request.js";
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
  // No policy says where the MCP server is, so it is wherever the request goes.
  const mcp = { path: (URL_PARTS.exec(request.url)?.[3] ?? "").replace(/\/?(\?.*)?$/s, "") };
  const file = { name: "<expression>", text };
  const node = compileArgument(file, options, { data, mcp }, withoutAuth);
  if (!node) return ExitCode.Finding;
  const simulator = new Simulator("celgate-tools.wasm");
  const value = simulator.evaluate(node, simulated(request));
  const fault = simulator.machine.bodyFault;
  if (value.kind === Kind.Error)
    reportDiagnostics(
      [
        errorAt(
          { file },
          `evaluation failed: ${fault ? describeBodyFault(fault) : ERROR_MESSAGES[value.code]}`,
        ),
      ],
      {
        json,
      },
    );
  else console.log(toJson(value));
  return value.kind === Kind.Error ? ExitCode.Finding : ExitCode.Success;
}
