// What a template's outermost dot holds. The filter's side is in assembly/filters/jwt/.
import { AuthField } from "../../../../assembly/format/attributes.js";
import type { Node } from "../../../cel/node.js";
import { Failure } from "../../../cel/problem.js";
import { DYN } from "../../../cel/types.js";
import { authNode } from "../../../model/attributes.js";
import type { Span } from "../../../source/diagnostic.js";
import { suggest } from "../../../source/suggest.js";
import { fieldsOf, NOWHERE } from "./nodes.js";

export interface TemplateData {
  /** From a path as templates write it, to the path in the filter's data. The longest fit wins. */
  readonly paths: Readonly<Record<string, string>>;
  /** A body has `json`, and a header has `doNotSet`. */
  readonly isBody?: boolean;
}

function tokens(...names: string[]): TemplateData {
  const parts = ["", ".Raw", ".Header", ".Claims", ".Signature"];
  const paths = names.flatMap((name) => parts.map((part) => `${name}${part}`));
  return { paths: Object.fromEntries(paths.map((path) => [path, path])) };
}

export const TOKEN_DATA = tokens("token");
export const OAUTH2_DATA = tokens("token", "idToken");

export const ERROR_DATA: TemplateData = {
  paths: {
    "": "shown",
    message: "shown.message",
    error: "shown.message",
    "error.ValidationError": "validation",
    status_code: "shown.status_code",
    httpStatus: "shown.status_code",
    request_id: "request_id",
    requestId: "request_id",
  },
};

export function readData({ paths }: TemplateData, fields: readonly string[], span: Span): Node {
  const names = Object.keys(paths);
  const written = fields.join(".");
  const hasMore = (name: string): boolean =>
    names.some((other) => other !== name && (name === "" || other.startsWith(`${name}.`)));
  const found =
    names.find((name) => name === written) ??
    names.find((name) => written.startsWith(`${name}.`) && !hasMore(name));
  if (found === undefined) {
    const advice =
      fields[0] === "httpRequestHeader"
        ? 'write `.httpRequestHeader.Get "Name"`'
        : suggest(fields.slice(0, 2).join("."), names.filter(Boolean), ".");
    throw new Failure(span, `this template cannot read \`.${written}\``, advice);
  }
  return fieldsOf(
    authNode(AuthField.TemplateData, DYN, NOWHERE),
    `${paths[found]}${written.slice(found.length)}`.split("."),
  );
}
