// YAML's own errors speak of its grammar. These speak of what the author most likely did.
import type { YAMLError } from "yaml";
import { type Diagnostic, errorAt, type Place, type SourceFile } from "./diagnostic.js";

export const QUOTING_ADVICE =
  "put the whole value in single quotes, or write `>-` and the value on the next line";

/** Of the line with an error. */
const MAX_EXAMINED = 4096;

function placeAt(file: SourceFile, start: number, length = 1): Place {
  return { file, span: { start, end: start + length } };
}

export function curlyQuoteAt(file: SourceFile, start: number): Diagnostic {
  return errorAt(
    placeAt(file, start),
    "YAML reads a curly quote as text, not as a quote",
    "use straight quotes; if the curly ones are meant, put straight ones around them",
  );
}

export function slashCommentAt(file: SourceFile, start: number): Diagnostic {
  return errorAt(
    placeAt(file, start, 2),
    "JSON and YAML have no comments of this kind",
    "remove it, or start the line with `#`",
  );
}

export function findTemplate(file: SourceFile): Diagnostic | undefined {
  const match = /^(?:[ \t-]*[\w.-]+:)?[ \t-]*(?=\{\{)/m.exec(file.text);
  if (!match) return undefined;
  return errorAt(
    placeAt(file, match.index + match[0].length, 2),
    "this is a template, not yet YAML",
    "render it first, for example with `helm template`",
  );
}

export function explainYamlError(file: SourceFile, error: YAMLError): Diagnostic {
  const [start] = error.pos;
  const lineStart = file.text.lastIndexOf("\n", start - 1) + 1;
  const line = file.text.slice(lineStart, lineStart + MAX_EXAMINED).split("\n", 1)[0] ?? "";
  const at = (index: number): Place => placeAt(file, lineStart + index);
  if (error.code === "TAB_AS_INDENT")
    return errorAt(
      placeAt(file, start),
      "YAML does not allow tabs for indentation",
      "indent with spaces",
    );
  if (line.startsWith("```"))
    return errorAt(
      at(0),
      "this is a Markdown code fence, not YAML",
      "remove it, and the one at the end",
    );
  if (/^\s*\/[/*]/.test(line)) return slashCommentAt(file, lineStart + line.indexOf("/"));
  const odd = /^ *(?:-|(?:- +)*[\w.-]+:)?[\u00a0\u2007\u202f\u3000]/.exec(line);
  if (odd)
    return errorAt(
      at(odd[0].length - 1),
      "this looks like a space, but YAML reads it as text",
      "use plain spaces",
    );
  const curly = /(?:^|[-:,[{]) *(?=[‘’“”„])/.exec(line);
  if (curly) return curlyQuoteAt(file, lineStart + curly.index + curly[0].length);
  const braces = /[[{,] *(?:[\w-]+: +)?[^"'[\]{},]*?[/$](?=\{[\w.]+\})/.exec(line);
  if (braces)
    return errorAt(
      at(braces.index + braces[0].length),
      "between brackets or braces, YAML takes this `{` for its own",
      "put the value in quotes",
    );
  const [, key = "", value = ""] = /^(\s*(?:- +)*[\w.-]+: +)(.*)$/.exec(line) ?? [];
  if (value.startsWith("!"))
    return errorAt(
      at(key.length),
      "YAML reads a value that starts with `!` as a tag",
      QUOTING_ADVICE,
    );
  if (/^("[^"]*"|'[^']*'|\[.*?\]|\{.*?\})\s*[^\s#,]/.test(value)) {
    return errorAt(
      at(key.length),
      `YAML ends a value that starts with \`${value[0]}\` where that closes`,
      QUOTING_ADVICE,
    );
  }
  const colon = /^[^"'[{]/.test(value) ? value.search(/:(\s|$)/) : -1;
  if (colon >= 0)
    return errorAt(
      at(key.length + colon),
      "YAML reads `: ` inside a value as the start of a mapping",
      QUOTING_ADVICE,
    );
  const cause = error.message.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
  return errorAt(placeAt(file, start), `invalid YAML: ${cause}`);
}
