import type { Diagnostic, Place, Severity, SourceFile, Span } from "./diagnostic.js";
import { countBelow } from "./offsets.js";

/** A longer source line is cut down to the part around the caret. */
const MAX_SHOWN = 120;
const SHOWN_BEFORE = 40;
/** Code units on either side of the caret, which hold more characters than are shown. */
const REACH = 4 * MAX_SHOWN;
const MAX_RENDERED = 1000;

export interface DiagnosticReport {
  readonly severity: Severity;
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  readonly message: string;
  readonly advice?: string;
}

/** Offsets in ascending order, so that finding a place does not read the text again. */
interface Landmarks {
  readonly lineBreaks: readonly number[];
  /** Characters that take two code units, and one column. */
  readonly pairs: readonly number[];
}

const landmarks = new WeakMap<SourceFile, Landmarks>();

function landmarksOf(file: SourceFile): Landmarks {
  const offsetsOf = (pattern: RegExp): number[] =>
    Array.from(file.text.matchAll(pattern), ({ index }) => index);
  const found = landmarks.get(file) ?? {
    lineBreaks: offsetsOf(/\n/g),
    pairs: offsetsOf(/[\ud800-\udbff][\udc00-\udfff]/g),
  };
  landmarks.set(file, found);
  return found;
}

function locate(file: SourceFile, offset: number): { line: number; column: number } & Span {
  const { lineBreaks, pairs } = landmarksOf(file);
  const before = countBelow(lineBreaks, offset);
  const start = (lineBreaks[before - 1] ?? -1) + 1;
  const column = offset - start - (countBelow(pairs, offset) - countBelow(pairs, start)) + 1;
  return { line: before + 1, column, start, end: lineBreaks[before] ?? file.text.length };
}

/** Such as `policy.yaml:3:11`. */
export function describePlace({ file, span }: Place): string {
  if (!span) return file.name;
  const { line, column } = locate(file, span.start);
  return `${file.name}:${line}:${column}`;
}

export function reportOf({ file, span, severity, message, advice }: Diagnostic): DiagnosticReport {
  const position = span && locate(file, span.start);
  return {
    severity,
    file: file.name,
    line: position?.line,
    column: position?.column,
    message,
    advice,
  };
}

/** Keeps an input's control characters from acting on the terminal. */
export function printable(text: string): string {
  return text.replaceAll("\t", " ").replace(/\p{Cc}/gu, "\ufffd");
}

function excerpt({ file, span }: Place): string[] {
  if (!span) return [];
  const { line, start, end } = locate(file, span.start);
  const near = (from: number, to: number): string =>
    file.text.slice(
      Math.max(from, start, span.start - REACH),
      Math.min(to, end, span.start + REACH),
    );
  const whole = [...near(start, end).trimEnd()];
  const caret = [...near(start, span.start)].length;
  const from = whole.length > MAX_SHOWN ? Math.max(0, caret - SHOWN_BEFORE) : 0;
  const shown = whole.slice(from, from + MAX_SHOWN);
  if (from > 0) shown[0] = "…";
  if (from + MAX_SHOWN < whole.length) shown.push("…");
  const indent = caret - from;
  const width = Math.min([...near(span.start, span.end)].length, shown.length - indent);
  return [
    `  ${line} | ${shown.join("")}`,
    `  ${" ".repeat(String(line).length)} | ${" ".repeat(indent)}${"^".repeat(Math.max(width, 1))}`,
  ];
}

export function renderDiagnostic(diagnostic: Diagnostic): string {
  const { severity, message, advice } = diagnostic;
  const lines = [`${describePlace(diagnostic)}: ${severity}: ${message}`, ...excerpt(diagnostic)];
  if (advice) lines.push(`  help: ${advice}`);
  return lines.map(printable).join("\n");
}

/** One text for each, and then one for those past the limit. Warnings are left out before errors. */
export function renderDiagnostics(diagnostics: readonly Diagnostic[]): string[] {
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  const kept = new Set(errors.slice(0, MAX_RENDERED));
  for (const diagnostic of diagnostics) if (kept.size < MAX_RENDERED) kept.add(diagnostic);
  const texts = diagnostics.filter((one) => kept.has(one)).map(renderDiagnostic);
  const more = diagnostics.length - texts.length;
  return more ? [...texts, `and ${more} more, which \`check --json\` lists`] : texts;
}
