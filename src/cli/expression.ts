import { compile } from "../cel/compile.js";
import type { Node } from "../cel/node.js";
import type { Problem } from "../cel/problem.js";
import { clientDeclaration } from "../model/attributes.js";
import { dataDeclaration } from "../model/data.js";
import { withoutAuth } from "../model/expression-checks.js";
import { type Inspection, requestEnvironment } from "../model/expressions.js";
import { checkParsedConstants } from "../model/lints/parsed-constants.js";
import type { Policy } from "../model/policy.js";
import type { SourceFile } from "../source/diagnostic.js";
import { type InputOptions, reportDiagnostics } from "./inputs.js";

/** An expression from the command line. Prints its diagnostics, and gives nothing if one is an error. */
export function compileArgument(
  file: SourceFile,
  options: InputOptions,
  { data, trustedProxies }: Pick<Policy, "data" | "trustedProxies">,
  inspect: Inspection = () => [],
): Node | undefined {
  const problems: Problem[] = [];
  const node = compile(
    file.text,
    requestEnvironment({ data: dataDeclaration(data), client: clientDeclaration(trustedProxies) }),
    problems,
  );
  if (node) problems.push(...withoutAuth(node), ...checkParsedConstants(node), ...inspect(node));
  reportDiagnostics(
    problems.map((problem) => ({ ...problem, file })),
    options,
  );
  return problems.some(({ severity }) => severity === "error") ? undefined : node;
}
