import { readPolicyDocument } from "./policy/file.js";
import { mergeParts } from "./policy/merge.js";
import type { Policy } from "./policy/model.js";
import { type Diagnostic, errorAt, hasErrors, type SourceFile } from "./source/diagnostic.js";
import { expandInputs, readSource } from "./source/files.js";
import type { Item } from "./source/item.js";
import { parseDocuments } from "./source/yaml.js";

export interface Loaded {
  /** Left out if there is an error. */
  readonly policy?: Policy;
  /** By file, then by position. */
  readonly diagnostics: readonly Diagnostic[];
}

function documentsOf(file: SourceFile, diagnostics: Diagnostic[]): Item[] {
  const known = diagnostics.length;
  const documents = parseDocuments(file, diagnostics);
  if (documents.length === 0 && diagnostics.length === known) {
    diagnostics.push(
      errorAt({ file }, "the file is empty", "a policy that denies everything is `default: deny`"),
    );
  }
  return documents;
}

function inOrder(diagnostics: readonly Diagnostic[], files: readonly SourceFile[]): Diagnostic[] {
  const rank = new Map(files.map((file, i) => [file, i]));
  // An alias repeats its anchor's diagnostics.
  const distinct = new Map(
    diagnostics.map((one) => [`${rank.get(one.file)} ${one.span?.start} ${one.message}`, one]),
  );
  return [...distinct.values()].sort(
    (a, b) =>
      (rank.get(a.file) ?? 0) - (rank.get(b.file) ?? 0) ||
      (a.span?.start ?? 0) - (b.span?.start ?? 0),
  );
}

export function loadSources(files: readonly SourceFile[]): Loaded {
  const diagnostics: Diagnostic[] = [];
  const documents = files.flatMap((file) => documentsOf(file, diagnostics));
  const policy = mergeParts(
    documents.map((document) => readPolicyDocument(document, diagnostics)),
    diagnostics,
  );
  return {
    policy: hasErrors(diagnostics) ? undefined : policy,
    diagnostics: inOrder(diagnostics, files),
  };
}

/** Reads policy files and folders, in the order given. */
export function load(inputs: readonly string[]): Loaded {
  return loadSources(expandInputs(inputs).map(readSource));
}
