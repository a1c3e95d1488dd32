import type { Policy } from "../model/policy.js";
import { type FileOptions, load } from "../node/load.js";
import { ifItFits } from "../simulator/fit.js";
import { type Diagnostic, hasErrors } from "../source/diagnostic.js";
import { reportOf } from "../source/render.js";
import { printDiagnostics, printJson } from "./output.js";

export interface InputOptions extends FileOptions {
  readonly json?: boolean;
}

export function reportDiagnostics(
  diagnostics: readonly Diagnostic[],
  { json }: InputOptions,
): void {
  if (json && hasErrors(diagnostics))
    printJson({ ok: false, diagnostics: diagnostics.map(reportOf) });
  else printDiagnostics(diagnostics);
}

/** Prints the diagnostics, and gives no policy if one is an error. */
export function loadInputs(inputs: readonly string[], options: InputOptions): Policy | undefined {
  const { policy, diagnostics } = ifItFits(load(inputs, options));
  reportDiagnostics(diagnostics, options);
  return policy;
}
