import { Action } from "../../assembly/format/bundle.js";
import { mergeParts } from "../model/merge.js";
import type { Policy } from "../model/policy.js";
import { type Diagnostic, errorAt, hasErrors, type SourceFile } from "../source/diagnostic.js";
import { Documents, keyOfFile, keyOfNamedFile } from "../source/documents.js";
import type { SourceValue } from "../source/value.js";
import { readManifests } from "./ambassador/manifests.js";
import { isManifest } from "./ambassador/resource.js";
import type { ResourceStatus } from "./ambassador/status.js";
import { type DataOptions, DataReader } from "./native/data.js";
import { isJwks, readPolicyDocument } from "./native/file.js";
import { holdsOnlyDefinitions, Includes } from "./native/includes.js";
import { SharedDefinitions } from "./native/shared-definitions.js";

export interface Loaded {
  /** Left out if there is an error. */
  readonly policy?: Policy;
  /** By file, then by position. */
  readonly diagnostics: readonly Diagnostic[];
  readonly resources: readonly ResourceStatus[];
}

export interface LoadOptions extends DataOptions {
  /** Whose manifests to take. */
  readonly ambassadorId?: string;
  /** Whether a name that the options replace may be one that this policy lacks. */
  readonly isDeclaredElsewhere?: (name: string) => boolean;
}

/** The keys of the files that these documents name in `data`. */
function dataFilesOf(documents: readonly SourceValue[]): string[] {
  const entries = documents.flatMap((document) => document.get("data")?.entries() ?? []);
  return entries.flatMap(([, entry]) => entry.get("file") ?? []).map(keyOfNamedFile);
}

/** In a folder, the files that a policy names lie beside it. They are no policies of their own. */
function policyDocuments(
  all: readonly SourceValue[],
  included: ReadonlySet<string>,
  dataFiles: readonly SourceFile[],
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
  const isPolicy = (document: SourceValue): boolean => {
    const key = keyOfFile(document.file);
    if (data.has(key)) return Array.isArray(document.get("rules")?.value);
    return !isJwks(document) && !(included.has(key) && holdsOnlyDefinitions(document));
  };
  return all.some(isPolicy) ? all.filter(isPolicy) : [...all];
}

function inOrder(diagnostics: readonly Diagnostic[], files: readonly SourceFile[]): Diagnostic[] {
  // The text of an annotation is a file of its own, which comes after the real ones.
  const rank = new Map(
    [...new Set([...files, ...diagnostics.map(({ file }) => file)])].map((file, i) => [file, i]),
  );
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

export function loadSources(files: readonly SourceFile[], options: LoadOptions = {}): Loaded {
  const { ambassadorId = "default", dataFiles = [] } = options;
  const diagnostics: Diagnostic[] = [];
  const parsed = new Documents(files, diagnostics);
  const all = files.flatMap((file) =>
    parsed.of(file, "a policy that denies everything is `default: deny`"),
  );
  const includes = new Includes(parsed, new Set(files.map(keyOfFile)), diagnostics);
  const included = includes.reachedFrom(all.filter((document) => !isManifest(document)));
  const documents = policyDocuments(all, included, dataFiles);
  const own = documents.filter((document) => !isManifest(document));
  const data = new DataReader(options, parsed, diagnostics);
  const shared = new SharedDefinitions(includes, data, diagnostics);
  const parts = own.map((document) =>
    readPolicyDocument(document, shared, included.has(keyOfFile(document.file)), diagnostics),
  );
  if (!hasErrors(diagnostics)) data.checkReplacements(options.isDeclaredElsewhere);
  const native = own.filter((_, i) => !parts[i]?.isShadow);
  const { part, statuses } = readManifests(
    documents.filter(isManifest),
    ambassadorId,
    native.length === 0,
    diagnostics,
  );
  if (part && native[0] && !native.some((document) => document.get("default"))) {
    diagnostics.push(
      errorAt(
        { file: native[0].file },
        "a policy that comes with Ambassador's manifests must state its `default`",
        "Ambassador allows what no rule matches, and celgate denies it",
      ),
    );
  }
  const policy = mergeParts(
    part ? [...parts, part] : parts,
    native.length === 0 && (part || own.length > 0) ? Action.Allow : Action.Deny,
    diagnostics,
  );
  return {
    policy: hasErrors(diagnostics) ? undefined : policy,
    diagnostics: inOrder(diagnostics, files),
    resources: statuses,
  };
}
