// A resource has no lines, so a diagnostic about one names the field, the rule and the column.

import type { Diagnostic, SourceFile } from "../../source/diagnostic.js";
import { describePlace } from "../../source/render.js";
import type { SourceValue } from "../../source/value.js";
import { parseDocuments } from "../../source/yaml.js";

/** The place of an offset within a JSON string that starts at `start`. */
function positionIn({ text }: SourceFile, start: number, offset: number): string {
  const before = text
    .slice(start + 1, offset)
    .replace(/\\(u....|.)/g, (_, code) => (code === "n" ? "\n" : "?"));
  const lines = before.split("\n");
  const column = `column ${[...(lines.at(-1) ?? "")].length + 1}`;
  return lines.length > 1 ? `line ${lines.length}, ${column}` : column;
}

function fieldAt(root: SourceValue, offset: number): string {
  let [item, path, rule] = [root, root.file.name, ""];
  for (;;) {
    const found = item.entries().find(([, { span }]) => span.start <= offset && offset < span.end);
    if (!found) break;
    const [key, inner] = found;
    if (path.endsWith(".rules") && inner.get("name")?.text)
      rule = `, in the rule \`${inner.get("name")?.text}\``;
    path += Array.isArray(item.value) ? `[${key}]` : `.${key}`;
    item = inner;
  }
  const isWithin = typeof item.value === "string" && offset > item.span.start;
  return `${path}${rule}${isWithin ? `, ${positionIn(root.file, item.span.start, offset)}` : ""}`;
}

/** `resources` are the files that were written from resources, as JSON. */
export function messagesOf(
  diagnostics: readonly Diagnostic[],
  resources: readonly SourceFile[],
): string[] {
  const roots = new Map<SourceFile, SourceValue | undefined>();
  return diagnostics.map((diagnostic) => {
    const { file, span, message, advice } = diagnostic;
    if (resources.includes(file) && !roots.has(file)) roots.set(file, parseDocuments(file, [])[0]);
    const root = roots.get(file);
    const place = root && span ? fieldAt(root, span.start) : describePlace(diagnostic);
    return `${place}: ${message}${advice ? `; ${advice}` : ""}`;
  });
}
