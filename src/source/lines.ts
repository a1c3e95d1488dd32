// A text file with one entry a line.

import { type Diagnostic, errorAt, type SourceFile } from "./diagnostic.js";
import { listValue, type SourceValue, textValue } from "./value.js";

/** An entry that kept one of these would match nothing, and a block list would let its subject in. */
const SLIPS: readonly (readonly [RegExp, message: string, advice: string])[] = [
  [/\t/, "this line has several columns", "keep one entry a line"],
  [/[\p{Cc}\p{Cf}]/u, "this entry holds an invisible character", "type it again"],
  [/^[,;]|[,;]$/, "this line has a separator at its edge", "keep one entry a line, with no comma"],
  [/^["'“‘].*["'”’]$/, "this entry is in quotes, which a text file keeps", "remove them"],
  [/^(-\s|---$|\[$)/, "this looks like YAML or JSON", "give the file the extension .yaml"],
];
const TABLE_NAME = /\.[ct]sv$/i;

/** A list of the entries. A comment starts at a `#` that begins the line or follows a space. */
export function parseLines(file: SourceFile, diagnostics: Diagnostic[]): SourceValue {
  const entries: SourceValue[] = [];
  // A failed download leaves such a file, and an empty block list lets everybody in.
  if (!file.text.trim())
    diagnostics.push(
      errorAt({ file }, "the file is empty", "for a list with no entries, put a `#` comment in it"),
    );
  for (const { 0: line, index } of file.text.matchAll(/.+/g)) {
    const text = line.slice(0, /(^|\s)#/.exec(line)?.index).trim();
    if (!text) continue;
    const start = index + line.indexOf(text);
    const entry = textValue(file, { start, end: start + text.length }, text);
    const hasColumns = TABLE_NAME.test(file.name) && /[,;]/.test(text);
    const [, message, advice] =
      (hasColumns ? SLIPS[0] : SLIPS.find(([slip]) => slip.test(text))) ?? [];
    if (message) diagnostics.push(errorAt(entry.place, message, advice));
    else entries.push(entry);
  }
  return listValue(file, { start: 0, end: 0 }, entries);
}
