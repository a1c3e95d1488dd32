import { load } from "../load.js";
import type { Policy } from "../policy/model.js";
import { reportOf } from "../source/render.js";
import { printDiagnostics, printJson } from "./output.js";

export interface InputOptions {
  readonly json?: boolean;
}

/** Prints the diagnostics, and gives no policy if one is an error. */
export function loadInputs(inputs: readonly string[], { json }: InputOptions): Policy | undefined {
  const { policy, diagnostics } = load(inputs);
  if (json && !policy) printJson({ ok: false, diagnostics: diagnostics.map(reportOf) });
  else printDiagnostics(diagnostics);
  return policy;
}
