import { Kind } from "../../assembly/format/program.js";
import { toJson } from "../cel/json.js";
import { ERROR_MESSAGES } from "../cel/value.js";
import { type Request, simulated } from "../simulator/request.js";
import { Simulator } from "../simulator/simulator.js";
import { errorAt } from "../source/diagnostic.js";
import { compileArgument } from "./expression.js";
import { reportDiagnostics } from "./inputs.js";
import { ExitCode } from "./output.js";

export function evaluate(text: string, request: Request, json: boolean): ExitCode {
  const file = { name: "<expression>", text };
  const node = compileArgument(file, { json });
  if (!node) return ExitCode.Finding;
  const value = new Simulator("celgate-tools.wasm").evaluate(node, simulated(request));
  if (value.kind === Kind.Error)
    reportDiagnostics([errorAt({ file }, `evaluation failed: ${ERROR_MESSAGES[value.code]}`)], {
      json,
    });
  else console.log(toJson(value));
  return value.kind === Kind.Error ? ExitCode.Finding : ExitCode.Success;
}
