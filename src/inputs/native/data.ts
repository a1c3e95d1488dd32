// A file's `data`, and what `--set` and `--data` put in the place of its entries.

import { z } from "zod";
import { Kind } from "../../../assembly/format/program.js";
import { describeType, join } from "../../cel/types.js";
import type { Data, DataEntry } from "../../model/data.js";
import { nonEmpty } from "../../model/fields.js";
import { type Diagnostic, errorAt, hasErrors, type SourceFile } from "../../source/diagnostic.js";
import type { Documents } from "../../source/documents.js";
import { parseLines } from "../../source/lines.js";
import { suggest } from "../../source/suggest.js";
import { validate } from "../../source/validate.js";
import { type SourceValue, textValue } from "../../source/value.js";
import { isMapping } from "../../source/yaml.js";
import { cidrsOf, constantOf } from "./data-values.js";

export const dataEntrySchema = z.strictObject({
  value: z.unknown().optional().describe("Any YAML value."),
  file: nonEmpty
    .optional()
    .describe("In place of `value`: YAML, JSON, or text with one entry a line."),
  type: z.enum(["cidrs"]).optional().describe("A set of addresses and ranges, for `in`."),
});

const YAML_NAME = /\.(ya?ml|json)$/i;

export interface DataOptions {
  /** Each maps names to values. A later one wins. */
  readonly dataFiles?: readonly SourceFile[];
  /** By name, the text of `--set`. These win over the files. */
  readonly set?: ReadonlyMap<string, string>;
}

/** A value from a data file, or the text of a flag. */
type Replacement = SourceValue | string;

function flagFile(name: string, text: string): SourceFile {
  return { name: `--set ${name}`, text };
}

/** Whether a data file's value is written as an entry is, with `value` or `file`. */
function isEntryForm(item: SourceValue): boolean {
  const keys = isMapping(item.value) ? Object.keys(item.value).filter((key) => key !== "type") : [];
  return keys.length === 1 && (keys[0] === "value" || keys[0] === "file");
}

function isNumber({ value }: DataEntry): boolean {
  return value.kind === Kind.Int || value.kind === Kind.Double;
}

export class DataReader {
  /** The names of all the entries that have been read. */
  readonly declared = new Set<string>();
  private readonly replacements = new Map<string, Replacement>();
  private readonly entries = new Map<SourceValue, DataEntry | undefined>();

  constructor(
    { dataFiles = [], set = new Map() }: DataOptions,
    private readonly documents: Documents,
    private readonly diagnostics: Diagnostic[],
  ) {
    for (const document of dataFiles.flatMap((file) => documents.sole(file) ?? [])) {
      if (!isMapping(document.value))
        diagnostics.push(errorAt(document.place, "a file for --data maps names to values"));
      else for (const [name, item] of document.entries()) this.replacements.set(name, item);
    }
    for (const [name, text] of set) this.replacements.set(name, text);
  }

  /** Undefined if the entry has an error. */
  read(name: string, declaration: SourceValue): DataEntry | undefined {
    this.declared.add(name);
    if (!this.entries.has(declaration)) {
      const known = this.diagnostics.length;
      const entry = this.make(name, declaration);
      this.entries.set(declaration, hasErrors(this.diagnostics.slice(known)) ? undefined : entry);
    }
    return this.entries.get(declaration);
  }

  /** Each replacement as an entry of its own. */
  readUndeclared(): Data {
    const entries = Array.from(this.replacements, ([name, given]) => {
      const item = this.replacementOf(name, given, false);
      const isSet = typeof given !== "string" && isEntryForm(given) && given.get("type");
      return [name, item && (isSet ? cidrsOf : constantOf)(item, this.diagnostics)] as const;
    });
    return new Map(entries);
  }

  /** Reports each replacement of a name that no file declares, and that is not among these either. */
  checkReplacements(isDeclaredElsewhere?: (name: string) => boolean): void {
    for (const [name, given] of this.replacements) {
      if (this.declared.has(name) || isDeclaredElsewhere?.(name)) continue;
      this.diagnostics.push(
        errorAt(
          typeof given === "string" ? { file: flagFile(name, given) } : given.place,
          `the policy declares no data \`${name}\``,
          suggest(name, [...this.declared]) ?? "declare it under `data`, with a default value",
        ),
      );
    }
  }

  private isValid(declaration: SourceValue): boolean {
    if (!validate(declaration, dataEntrySchema, this.diagnostics)) return false;
    if (!declaration.get("value") !== !declaration.get("file")) return true;
    this.diagnostics.push(errorAt(declaration.place, "an entry has either `value` or `file`"));
    return false;
  }

  private contentOf(declaration: SourceValue): SourceValue | undefined {
    const path = declaration.get("file");
    const file = path && this.documents.read(path);
    if (!file) return declaration.get("value");
    return YAML_NAME.test(file.name)
      ? this.documents.sole(file, "an empty list is `[]`")
      : parseLines(file, this.diagnostics);
  }

  /** Where the declared value is text, so is the new one, even if YAML would read a number. */
  private replacementOf(
    name: string,
    given: Replacement,
    isText: boolean,
  ): SourceValue | undefined {
    if (typeof given === "string") {
      const file = flagFile(name, given);
      return isText
        ? textValue(file, { start: 0, end: given.length }, given)
        : this.documents.sole(file);
    }
    const item = !isEntryForm(given)
      ? given
      : this.isValid(given)
        ? this.contentOf(given)
        : undefined;
    return isText && item?.text !== undefined ? textValue(item.file, item.span, item.text) : item;
  }

  private make(name: string, declaration: SourceValue): DataEntry | undefined {
    if (!this.isValid(declaration)) return undefined;
    const [given, written] = [this.replacements.get(name), declaration.get("value")];
    const isSet = declaration.get("type") !== undefined;
    const isText = !isSet && typeof written?.value === "string";
    const item =
      given === undefined ? this.contentOf(declaration) : this.replacementOf(name, given, isText);
    if (!item || isSet) return item && cidrsOf(item, this.diagnostics);
    const entry = constantOf(item, this.diagnostics);
    const old =
      given !== undefined && written?.value !== null && written && constantOf(written, []);
    if (old && !join(old.type, entry.type) && !(isNumber(old) && isNumber(entry)))
      this.diagnostics.push(
        errorAt(
          item.place,
          `\`data.${name}\` is declared as ${describeType(old.type)}, and this is ${describeType(entry.type)}`,
          Array.isArray(written.value) ? "write a list as [a, b]" : undefined,
        ),
      );
    return entry;
  }
}
