import { resolve } from "node:path";
import { indented } from "../analysis/explain/text.js";
import { readTestFile, type TestFile } from "../analysis/testing/file.js";
import { failureLines, hasFailed, junit, type Suite } from "../analysis/testing/report.js";
import { Runner } from "../analysis/testing/runner.js";
import { expandInputs, readSource, writeAtomically } from "../node/files.js";
import { load } from "../node/load.js";
import { type Diagnostic, hasErrors } from "../source/diagnostic.js";
import { printable } from "../source/render.js";
import { type InputOptions, reportDiagnostics } from "./inputs.js";
import { counted, ExitCode, printJson } from "./output.js";

const MAX_LISTED = 20;

interface TestOptions extends InputOptions {
  readonly junit?: string;
  readonly strict?: boolean;
}

/** Files that name the same policy share a runner, and so their coverage. */
function prepare(
  paths: readonly string[],
  options: TestOptions,
  diagnostics: Diagnostic[],
): [TestFile, Runner][] {
  const runners = new Map<string, Runner | undefined>();
  return expandInputs(paths, true).flatMap((path): [TestFile, Runner][] => {
    const file = readTestFile(readSource(path), diagnostics);
    if (!file) return [];
    const data = [...file.data, ...(options.data ?? [])];
    const set = new Map([...file.set, ...(options.set ?? [])]);
    const key = JSON.stringify([[...file.inputs, ...data].map((one) => resolve(one)), ...set]);
    if (!runners.has(key)) {
      const { policy, diagnostics: found } = load(file.inputs, { ...options, data, set });
      for (const one of found) diagnostics.push(one);
      runners.set(key, policy && new Runner(policy));
    }
    const runner = runners.get(key);
    for (const one of file.cases) diagnostics.push(...(runner?.check(one) ?? []));
    return runner ? [[file, runner]] : [];
  });
}

function print(suites: readonly Suite[], unreached: Runner["unreached"]): void {
  const results = suites.flatMap((suite) => suite.results);
  const failed = results.filter(hasFailed);
  for (const result of failed)
    console.log(
      [
        printable(`${result.place}: failed: ${result.name}`),
        ...indented(failureLines(result)),
        "",
      ].join("\n"),
    );
  if (unreached.length) console.log(`No case reaches ${counted(unreached.length, "rule")}:`);
  for (const { rule, place } of unreached.slice(0, MAX_LISTED))
    console.log(printable(`  ${rule} (${place})`));
  if (unreached.length > MAX_LISTED) console.log("  and more, which --json lists");
  console.log(`${results.length - failed.length} passed, ${failed.length} failed`);
}

export function test(paths: readonly string[], options: TestOptions): ExitCode {
  const diagnostics: Diagnostic[] = [];
  const prepared = prepare(paths, options, diagnostics);
  reportDiagnostics(diagnostics, options);
  if (hasErrors(diagnostics)) return ExitCode.Finding;
  const suites = prepared.map(([{ name, cases }, runner]) => ({
    file: name,
    results: cases.map((one) => runner.run(one)),
  }));
  const unreached = [...new Set(prepared.map(([, runner]) => runner))].flatMap(
    (runner) => runner.unreached,
  );
  const ok =
    !suites.some(({ results }) => results.some(hasFailed)) && !(options.strict && unreached.length);
  if (options.json) printJson({ ok, suites, unreached });
  else print(suites, unreached);
  if (options.junit !== undefined) writeAtomically(options.junit, junit(suites));
  return ok ? ExitCode.Success : ExitCode.Finding;
}
