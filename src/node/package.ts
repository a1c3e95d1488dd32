import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** The path of something that celgate's package ships. */
export function packagePath(...parts: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve("#package.json")), ...parts);
}
