import { HEADER_NAME } from "../model/fields.js";
import { UserError } from "../source/diagnostic.js";

/** Reads lines such as `name: value`. */
export function headersOf(lines: readonly string[] = []): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    if (!HEADER_NAME.test(name))
      throw new UserError(`the header ${JSON.stringify(line)} must be written as 'name: value'`);
    headers.set(name.toLowerCase(), [...(headers.get(name.toLowerCase()) ?? []), value.trim()]);
  }
  return Object.fromEntries(headers);
}
