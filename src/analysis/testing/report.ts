import { printable } from "../../source/render.js";
import type { Mismatch, Result } from "./runner.js";

export interface Suite {
  readonly file: string;
  readonly results: readonly Result[];
}

export function hasFailed({ mismatches }: Result): boolean {
  return mismatches.length > 0;
}

function describe({ of, expected, actual }: Mismatch): string {
  const [wanted, got] = [expected, actual].map((value) =>
    value === null ? "none" : of.includes("header") ? JSON.stringify(value) : value,
  );
  return printable(`${of}: expected ${wanted}, got ${got}`);
}

export function failureLines({ mismatches, explanation }: Result): string[] {
  return [...mismatches.map(describe), ...(explanation.length ? ["", ...explanation] : [])];
}

function xml(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, "\ufffd")
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function counts(results: readonly Result[]): string {
  return `tests="${results.length}" failures="${results.filter(hasFailed).length}"`;
}

export function junit(suites: readonly Suite[]): string {
  const testCase = (file: string, result: Result): string => {
    const lines = failureLines(result).map(xml);
    const failure = hasFailed(result)
      ? `<failure message="${lines[0]}">${lines.join("\n")}</failure>`
      : "";
    return `    <testcase classname="${xml(file)}" name="${xml(result.name)}">${failure}</testcase>`;
  };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="celgate" ${counts(suites.flatMap(({ results }) => results))}>`,
    ...suites.flatMap(({ file, results }) => [
      `  <testsuite name="${xml(file)}" ${counts(results)}>`,
      ...results.map((one) => testCase(file, one)),
      "  </testsuite>",
    ]),
    "</testsuites>\n",
  ].join("\n");
}
