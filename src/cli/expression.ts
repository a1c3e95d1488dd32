import { compile } from "../cel/compile.js";
import type { Node } from "../cel/node.js";
import type { Problem } from "../cel/problem.js";
import { commandEnvironment, type Inspection, type Names } from "../model/expressions.js";
import { checkParsedConstants } from "../model/lints/parsed-constants.js";
import type { SourceFile } from "../source/diagnostic.js";
import { type InputOptions, reportDiagnostics } from "./inputs.js";

/** An expression from the command line. Prints its diagnostics, and gives nothing if one is an error. */
export function compileArgument(
  file: SourceFile,
  options: InputOptions,
  names: Names,
  inspect: Inspection,
): Node | undefined {
  const problems: Problem[] = [];
  const node = compile(file.text, commandEnvironment(names), problems);
  if (node) problems.push(...checkParsedConstants(node), ...inspect(node));
  reportDiagnostics(
    problems.map((problem) => ({ ...problem, file })),
    options,
  );
  return problems.some(({ severity }) => severity === "error") ? undefined : node;
}
