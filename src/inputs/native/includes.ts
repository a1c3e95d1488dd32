// The filters, variables and data that a file has, itself or through `include`.

import { type Diagnostic, errorAt, warningAt } from "../../source/diagnostic.js";
import { type Documents, keyOfFile, keyOfNamedFile } from "../../source/documents.js";
import { describePlace } from "../../source/render.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { settingsSchema } from "./schema.js";

const KINDS = ["filters", "variables", "data"] as const;
const SHARED_KEYS: readonly string[] = [...KINDS, "include", "$schema"];
const MAX_DEPTH = 32;

export type Definitions = Record<(typeof KINDS)[number], Map<string, SourceValue>>;

/** A file with nothing else is no policy of its own. */
export function holdsOnlyDefinitions(document: SourceValue): boolean {
  return document.entries().every(([key]) => SHARED_KEYS.includes(key));
}

function includesOf(document: SourceValue): SourceValue[] {
  const include = document.get("include");
  return (include?.text === undefined ? (include?.elements() ?? []) : [include]).filter(
    ({ value }) => typeof value === "string",
  );
}

export class Includes {
  constructor(
    private readonly documents: Documents,
    /** The keys of the files that are inputs, and so are enforced whoever includes them. */
    private readonly inputs: ReadonlySet<string>,
    private readonly diagnostics: Diagnostic[],
  ) {}

  /** The keys of the files that these documents include, directly or not. It reports any cycle among them. */
  reachedFrom(documents: readonly SourceValue[]): Set<string> {
    const reached = new Set<string>();
    for (const document of documents) this.gather(document, [], reached, () => {});
    return reached;
  }

  definitionsOf(document: SourceValue): Definitions {
    const found: Definitions = { filters: new Map(), variables: new Map(), data: new Map() };
    this.gather(document, [], new Set(), (one) => this.define(one, found));
    return found;
  }

  private gather(
    document: SourceValue,
    outer: readonly SourceValue[],
    seen: Set<string>,
    visit: (document: SourceValue) => void,
  ): void {
    const trail = [...outer, document];
    for (const path of includesOf(document)) {
      const key = keyOfNamedFile(path);
      if (this.leadsNowhere(path, trail) || seen.has(key)) continue;
      seen.add(key);
      const file = this.documents.read(path);
      const included = file && this.documents.sole(file);
      if (!included || !validate(included, settingsSchema, this.diagnostics)) continue;
      if (!this.inputs.has(key)) this.warnOfRest(included);
      this.gather(included, trail, seen, visit);
    }
    visit(document);
  }

  private define(document: SourceValue, found: Definitions): void {
    for (const kind of KINDS)
      for (const [name, item] of document.get(kind)?.entries() ?? []) {
        const earlier = found[kind].get(name);
        if (!earlier) found[kind].set(name, item);
        else
          this.diagnostics.push(
            errorAt(
              document.at(kind).placeOfKey(name),
              `\`${name}\` is also defined at ${describePlace(earlier.place)}`,
              kind === "data" ? "to replace a value, use --set or --data" : "rename one of them",
            ),
          );
      }
  }

  /** Reports a cycle, or a trail that is too long. */
  private leadsNowhere(path: SourceValue, trail: readonly SourceValue[]): boolean {
    const start = trail.findIndex(({ file }) => keyOfFile(file) === keyOfNamedFile(path));
    if (start < 0 && trail.length <= MAX_DEPTH) return false;
    const names = trail.slice(start).map(({ file }) => file.name);
    this.diagnostics.push(
      errorAt(
        path.place,
        start < 0
          ? `includes nest more than ${MAX_DEPTH} files deep`
          : `the includes form a cycle: ${[...names, names[0]].join(" → ")}`,
      ),
    );
    return true;
  }

  private warnOfRest(included: SourceValue): void {
    for (const [key] of included.entries().filter(([name]) => !SHARED_KEYS.includes(name)))
      this.diagnostics.push(
        warningAt(
          included.placeOfKey(key),
          `\`include\` takes only filters, variables and data, so this file's \`${key}\` has no effect`,
          "move it to the file that includes this one, or name this file among the inputs",
        ),
      );
  }
}
