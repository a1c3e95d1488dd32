// Tells policies from the files that lie beside them.

import type { SourceFile } from "../source/diagnostic.js";
import { keyOfFile, keyOfNamedFile } from "../source/documents.js";
import type { SourceValue } from "../source/value.js";
import { isManifest } from "./ambassador/resource.js";
import { isJwks } from "./native/file.js";
import { holdsOnlyDefinitions } from "./native/includes.js";
import { settingsSchema } from "./native/schema.js";

export interface Companions {
  readonly dataFiles?: readonly SourceFile[];
  /** The absolute paths of the files that were not named, but found in a folder. */
  readonly inFolders?: ReadonlySet<string>;
}

/** The keys of the files that these documents name in `data`. */
function dataFilesOf(documents: readonly SourceValue[]): string[] {
  const entries = documents.flatMap((document) => document.get("data")?.entries() ?? []);
  return entries.flatMap(([, entry]) => entry.get("file") ?? []).map(keyOfNamedFile);
}

/** In a folder, the files that a policy names lie beside it. They are no policies of their own. */
export function policyDocuments(
  all: readonly SourceValue[],
  included: ReadonlySet<string>,
  { dataFiles = [], inFolders = new Set() }: Companions,
): SourceValue[] {
  const replacements = new Set(dataFiles.map(keyOfFile));
  const entries = all.flatMap((one) =>
    replacements.has(keyOfFile(one.file)) ? one.entries() : [],
  );
  const data = new Set([
    ...replacements,
    ...dataFilesOf(all.filter((document) => !isManifest(document))),
    ...entries.flatMap(([, entry]) => entry.get("file") ?? []).map(keyOfNamedFile),
  ]);
  const declared = new Set(
    all.flatMap((one) => one.get("data")?.entries() ?? []).map(([name]) => name),
  );
  // Such as the values for another environment, which only `--data` puts to use.
  const isReplacement = (document: SourceValue): boolean =>
    document.entries().length > 0 &&
    document.entries().every(([key]) => declared.has(key) && !(key in settingsSchema.shape));
  const isPolicy = (document: SourceValue): boolean => {
    const key = keyOfFile(document.file);
    if (data.has(key)) return Array.isArray(document.get("rules")?.value);
    if (inFolders.has(key) && isReplacement(document)) return false;
    return !isJwks(document) && !(included.has(key) && holdsOnlyDefinitions(document));
  };
  return all.some(isPolicy) ? all.filter(isPolicy) : [...all];
}
