// Diagnostics as GitHub's workflow commands, which it shows beside the lines of a pull request.
import type { Diagnostic } from "../source/diagnostic.js";
import { printable, reportOf } from "../source/render.js";

export function annotationOf(diagnostic: Diagnostic): string {
  const { severity, file, line, column, message, advice } = reportOf(diagnostic);
  const escaped = (text: string, special: RegExp): string =>
    printable(text).replace(special, encodeURIComponent);
  const place = [
    `file=${escaped(file, /[%:,]/g)}`,
    ...(line ? [`line=${line}`, `col=${column}`] : []),
  ];
  const lines = [message, ...(advice ? [`help: ${advice}`] : [])].map((text) =>
    escaped(text, /%/g),
  );
  return `::${severity} ${place.join(",")}::${lines.join("%0A")}`;
}
