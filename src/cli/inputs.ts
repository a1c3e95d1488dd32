import { type LoadOptions, load } from "../load.js";
import type { Policy } from "../policy/model.js";
import { reportOf } from "../source/render.js";
import { printDiagnostics, printJson } from "./output.js";

export interface InputOptions extends LoadOptions {
  readonly json?: boolean;
}

/** Prints the diagnostics, and gives no policy if one is an error. */
export function loadInputs(
  inputs: readonly string[],
  { json, ambassadorId }: InputOptions,
): Policy | undefined {
  const { policy, diagnostics } = load(inputs, { ambassadorId });
  if (json && !policy) printJson({ ok: false, diagnostics: diagnostics.map(reportOf) });
  else printDiagnostics(diagnostics);
  return policy;
}
