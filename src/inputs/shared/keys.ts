// Keys of a mapping that exclude one another.
import type { Diagnostic } from "../../source/diagnostic.js";
import { errorAt } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";

/** Reports each of these keys that the item has. */
export function forbid(
  item: SourceValue,
  keys: readonly string[],
  why: string,
  diagnostics: Diagnostic[],
): void {
  for (const key of keys)
    if (item.get(key)) diagnostics.push(errorAt(item.placeOfKey(key), `\`${key}\` ${why}`));
}

/** Reports all but the first of these keys that the item has. */
export function allowOnlyOne(
  item: SourceValue,
  keys: readonly string[],
  diagnostics: Diagnostic[],
): void {
  const [first, ...others] = keys.filter((key) => item.get(key));
  forbid(item, others, `cannot be used with \`${first}\``, diagnostics);
}
