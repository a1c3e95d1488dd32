import type { Diagnostic, Place, Severity, SourceFile } from "./diagnostic.js";

/** A longer source line is cut down to the part around the caret. */
const MAX_SHOWN = 120;
const SHOWN_BEFORE = 40;

export interface DiagnosticReport {
  readonly severity: Severity;
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  readonly message: string;
  readonly advice?: string;
}

const lineStartsOf = new WeakMap<SourceFile, number[]>();

function locate(file: SourceFile, offset: number): { line: number; start: number; column: number } {
  let starts = lineStartsOf.get(file);
  if (!starts) {
    starts = [0, ...Array.from(file.text.matchAll(/\n/g), (match) => match.index + 1)];
    lineStartsOf.set(file, starts);
  }
  const line = starts.findLastIndex((start) => start <= offset);
  const start = starts[line] ?? 0;
  return { line: line + 1, start, column: [...file.text.slice(start, offset)].length + 1 };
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
  const { line, start, column } = locate(file, span.start);
  const lineEnd = file.text.indexOf("\n", start);
  const whole = [...file.text.slice(start, lineEnd < 0 ? undefined : lineEnd).trimEnd()];
  const from = whole.length > MAX_SHOWN ? Math.max(0, column - 1 - SHOWN_BEFORE) : 0;
  const shown = whole.slice(from, from + MAX_SHOWN);
  if (from > 0) shown[0] = "…";
  if (from + MAX_SHOWN < whole.length) shown.push("…");
  const indent = column - 1 - from;
  const width = Math.min([...file.text.slice(span.start, span.end)].length, shown.length - indent);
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
