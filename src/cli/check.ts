import { load } from "../load.js";
import { writtenRules } from "../policy/model.js";
import { reportOf } from "../source/render.js";
import type { InputOptions } from "./inputs.js";
import { counted, ExitCode, printDiagnostics, printJson } from "./output.js";

export function check(
  inputs: readonly string[],
  options: InputOptions & { strict?: boolean },
): ExitCode {
  const { policy, diagnostics, resources } = load(inputs, options);
  const warnings = diagnostics.filter(({ severity }) => severity === "warning").length;
  const ok = policy !== undefined && !(options.strict && warnings > 0);
  if (options.json)
    printJson({
      ok,
      rules: policy && writtenRules(policy).length,
      diagnostics: diagnostics.map(reportOf),
      resources: resources.length ? resources : undefined,
    });
  else {
    printDiagnostics(diagnostics);
    const found = policy
      ? counted(writtenRules(policy).length, "rule")
      : counted(diagnostics.length - warnings, "error");
    console.log(
      `${ok ? "ok" : "failed"}: ${found}${warnings ? `, ${counted(warnings, "warning")}` : ""}`,
    );
  }
  return ok ? ExitCode.Success : ExitCode.Finding;
}
