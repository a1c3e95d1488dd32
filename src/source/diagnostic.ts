export interface SourceFile {
  readonly name: string;
  readonly text: string;
  /** Finds the files that this one names. Without it, it can name none. */
  readonly resolver?: FileResolver;
}

/** The compiler's only way to other files. What cannot be read throws a `UserError`. */
export interface FileResolver {
  /** The path that the file `from` means by `path`, as the user would write it. */
  resolve(from: string, path: string): string;
  /** The path by which the file `from` would name this one. */
  relative(from: string, path: string): string;
  absolute(path: string): string;
  /** `isSecret` says that the file's text must be shown to nobody. */
  read(path: string, isSecret?: boolean): SourceFile;
  readBytes(path: string): Uint8Array;
}

/** Offsets into a text, the end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Severity = "error" | "warning";

export interface Place {
  readonly file: SourceFile;
  /** Left out when the whole file is meant. */
  readonly span?: Span;
}

export interface Diagnostic extends Place {
  readonly severity: Severity;
  readonly message: string;
  readonly advice?: string;
}

export function errorAt(place: Place, message: string, advice?: string): Diagnostic {
  return { ...place, severity: "error", message, advice };
}

export function warningAt(place: Place, message: string, advice?: string): Diagnostic {
  return { ...place, severity: "warning", message, advice };
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === "error");
}

/** A failure outside any input's text, which the user sees as one line. */
export class UserError extends Error {}
