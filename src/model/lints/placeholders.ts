import { type Diagnostic, warningAt } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";

const VARIABLE = /\$\{[a-z_][\w.]*(:?[-=?][^}]*)?\}|\$\([a-z_]\w*\)/i;
/** A page may have scripts, and a secret any characters. */
const FREE_TEXT = ["body", "bodyTemplate", "secret"];

/** Warns of each `${NAME}` or `$(NAME)` that some tool before celgate was meant to fill in. */
export function lintPlaceholders(
  item: SourceValue,
  diagnostics: Diagnostic[],
  except: readonly string[] = [],
): void {
  const found = VARIABLE.exec(item.text ?? "");
  if (found)
    diagnostics.push(
      warningAt(
        item.placeWithin({ start: found.index, end: found.index + found[0].length }),
        `celgate expands no variables, so \`${found[0]}\` is taken as it stands`,
        `fill it in before celgate reads the file, or use \${data.NAME} in a filter, \`match\` or \`trustedProxies\``,
      ),
    );
  for (const [key, part] of item.entries())
    if (!FREE_TEXT.includes(key) && !except.includes(key))
      lintPlaceholders(part, diagnostics, except);
}
