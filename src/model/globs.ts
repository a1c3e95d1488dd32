// In a glob, only `*` is special, and it stands for any characters.
import { RE2JS } from "re2js";

export function globPattern(glob: string): string {
  return glob.split(/\*+/).map(RE2JS.quote).join(".*");
}

/** A pattern for the texts that match any of these globs. */
export function anyGlobPattern(globs: readonly string[]): string {
  // The empty pattern matches at once, without reading the text.
  if (globs.includes("*")) return "";
  return `(?s)^(?:${globs.map(globPattern).join("|")})$`;
}

export function matchesGlob(glob: string, text: string): boolean {
  return glob.includes("*") ? RE2JS.compile(anyGlobPattern([glob])).test(text) : glob === text;
}
