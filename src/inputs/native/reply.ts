// Reads a `response`, in which `{cel: EXPR}` may stand for the body or for a header's value.

import { z } from "zod";
import type { Node } from "../../cel/node.js";
import { asHeaderValue } from "../../model/expression-checks.js";
import type { Inspection } from "../../model/expressions.js";
import { expression, headerMap, headerValue, httpStatus } from "../../model/fields.js";
import type { Header, Reply } from "../../model/http.js";
import { markupOf, withEscapes } from "../../model/markup.js";
import { type Diagnostic, errorAt } from "../../source/diagnostic.js";
import type { SourceValue } from "../../source/value.js";

const MAX_BODY_LENGTH = 65_536;

const computed = z.strictObject({ cel: expression });

export const replySchema = z.strictObject({
  status: httpStatus.optional(),
  body: z
    .union([z.string().max(MAX_BODY_LENGTH), computed])
    .optional()
    .describe("Plain text, or `{cel: EXPR}`. A value that is no string goes out as JSON."),
  headers: headerMap(z.union([headerValue, computed]))
    .optional()
    .describe("Each is plain text, or `{cel: EXPR}`."),
});

export type Compile = (item: SourceValue | undefined, inspect: Inspection) => Node | undefined;

export function readReply(
  item: SourceValue,
  source: z.output<typeof replySchema>,
  usualStatus: number,
  compile: Compile,
  diagnostics: Diagnostic[],
): Reply {
  const written = Object.entries(source.headers ?? {});
  const plain = written.flatMap(([name, value]): Header[] =>
    typeof value === "string" ? [[name.toLowerCase(), value]] : [],
  );
  const headers = written.flatMap(([name]) => {
    const value = compile(item.at("headers", name).get("cel"), asHeaderValue);
    return value ? { name: name.toLowerCase(), value } : [];
  });
  const body = compile(item.get("body")?.get("cel"), () => []);
  if (body && headers.some(({ name }) => name === "content-type"))
    diagnostics.push(
      errorAt(
        item.placeOfKey("headers"),
        "the type of a computed body must be plain text",
        "celgate escapes the body's values for that type",
      ),
    );
  const markup = markupOf(plain.find(([name]) => name === "content-type")?.[1] ?? "");
  return {
    status: source.status ?? usualStatus,
    body: typeof source.body === "string" ? source.body : "",
    headers: plain,
    ...((body || headers.length > 0) && {
      computed: { body: body && markup !== undefined ? withEscapes(body, markup) : body, headers },
    }),
  };
}
