import { type Policy, writtenRules } from "../model/policy.js";
import { load } from "../node/load.js";
import { ifItFits } from "../simulator/fit.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { reportOf } from "../source/render.js";
import { annotationOf } from "./annotations.js";
import { coloured } from "./colour.js";
import type { InputOptions } from "./inputs.js";
import { counted, ExitCode, printDiagnostics, printJson } from "./output.js";
import type { SolverOptions } from "./solving.js";

async function hiddenRules(policy: Policy, options: SolverOptions): Promise<Diagnostic[]> {
  const [{ solving }, { findHiddenRules }] = await Promise.all([
    import("./solving.js"),
    import("../analysis/proof/hidden-rules.js"),
  ]);
  return solving(options, (limits) => findHiddenRules(policy, limits));
}

export async function check(
  inputs: readonly string[],
  options: InputOptions &
    SolverOptions & { strict?: boolean; deep?: boolean; format?: "text" | "github" },
): Promise<ExitCode> {
  const { policy, diagnostics: plain, resources } = ifItFits(load(inputs, options));
  const hidden = policy && options.deep ? await hiddenRules(policy, options) : [];
  const diagnostics = [...plain, ...hidden];
  const warnings = diagnostics.filter(({ severity }) => severity === "warning").length;
  const ok = policy !== undefined && hidden.length === 0 && !(options.strict && warnings > 0);
  if (options.json)
    printJson({
      ok,
      rules: policy && writtenRules(policy).length,
      diagnostics: diagnostics.map(reportOf),
      resources: resources.length ? resources : undefined,
    });
  else {
    if (options.format === "github") for (const one of diagnostics) console.log(annotationOf(one));
    else printDiagnostics(diagnostics);
    const found = policy
      ? counted(writtenRules(policy).length, "rule")
      : counted(diagnostics.length - warnings, "error");
    console.log(
      `${ok ? coloured("green", "ok") : coloured("red", "failed")}: ${found}${warnings ? `, ${counted(warnings, "warning")}` : ""}`,
    );
  }
  return ok ? ExitCode.Success : ExitCode.Finding;
}
