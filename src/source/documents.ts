// The files that a policy names. Each is read and parsed once, however often it is named.

import { type Diagnostic, errorAt, type SourceFile, UserError } from "./diagnostic.js";
import { absolutePathFrom, pathFrom, resolverOf } from "./resolver.js";
import type { SourceValue } from "./value.js";
import { parseDocuments } from "./yaml.js";

/** What tells files apart, however their paths are spelt. */
export function keyOfFile(file: SourceFile): string {
  return resolverOf(file).absolute(file.name);
}

export function keyOfNamedFile({ file, text = "" }: SourceValue): string {
  return absolutePathFrom(file, text);
}

export class Documents {
  private readonly files = new Map<string, SourceFile | undefined>();
  private readonly parsed = new Map<SourceFile, SourceValue[]>();

  constructor(
    inputs: readonly SourceFile[],
    private readonly diagnostics: Diagnostic[],
  ) {
    for (const file of inputs) this.files.set(keyOfFile(file), file);
  }

  /** The file whose path is this item's text. Undefined, with an error, if it cannot be read. */
  read(path: SourceValue): SourceFile | undefined {
    const key = keyOfNamedFile(path);
    if (this.files.has(key)) return this.files.get(key);
    try {
      this.files.set(key, resolverOf(path.file).read(pathFrom(path.file, path.text ?? "")));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.files.set(key, undefined);
      this.diagnostics.push(errorAt(path.place, error.message));
    }
    return this.files.get(key);
  }

  /** A file's documents. If it has none, an error says why. */
  of(file: SourceFile, adviceIfEmpty?: string): SourceValue[] {
    const known = this.diagnostics.length;
    const earlier = this.parsed.get(file);
    if (earlier) return earlier;
    const documents = parseDocuments(file, this.diagnostics);
    if (documents.length === 0 && this.diagnostics.length === known)
      this.diagnostics.push(errorAt({ file }, "the file is empty", adviceIfEmpty));
    this.parsed.set(file, documents);
    return documents;
  }

  /** The document of a file that may have only one. */
  sole(file: SourceFile, adviceIfEmpty?: string): SourceValue | undefined {
    const [document, second] = this.of(file, adviceIfEmpty);
    if (second) this.diagnostics.push(errorAt(second.place, "this file may hold one document"));
    return document;
  }
}
