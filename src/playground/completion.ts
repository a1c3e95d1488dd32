// What the editor offers: a policy's keys, and the attributes in its expressions.
import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import type { Declaration } from "../cel/environment.js";
import { REQUEST_DECLARATIONS } from "../model/attributes.js";

export interface Schema {
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly allOf?: readonly Schema[];
  readonly enum?: readonly unknown[];
  readonly description?: string;
  readonly $ref?: string;
}

/** Deeper than any schema nests its alternatives. */
const MAX_DEPTH = 6;

/** The schema, and all that may stand in its place or be its item. */
function formsOf(schema: Schema, root: Schema, depth = 0): Schema[] {
  const referred = schema.$ref
    ?.split("/")
    .slice(1)
    .reduce<unknown>((part, key) => (part as Record<string, unknown>)?.[key], root) as
    | Schema
    | undefined;
  const inner = [referred, schema.items, schema.anyOf, schema.oneOf, schema.allOf].flat();
  return [
    schema,
    ...(depth < MAX_DEPTH
      ? inner.flatMap((one) => (one ? formsOf(one, root, depth + 1) : []))
      : []),
  ];
}

function schemasAt(root: Schema, path: readonly string[]): Schema[] {
  const under = (forms: Schema[], key: string): Schema[] =>
    forms.flatMap(({ properties, additionalProperties: other }) => {
      const child = properties?.[key] ?? (typeof other === "object" ? other : undefined);
      return child ? formsOf(child, root) : [];
    });
  return path.reduce(under, formsOf(root, root));
}

/** The keys that the last line stands under, by its indentation. */
function pathTo(lines: readonly string[]): string[] {
  const indentOf = (line: string): number => /^[ -]*/.exec(line)?.[0].length ?? 0;
  const path: string[] = [];
  let indent = indentOf(lines.at(-1) ?? "");
  for (const line of lines.toReversed()) {
    const key = /^[ -]*([\w.-]+):/.exec(line)?.[1];
    if (key === undefined || indentOf(line) >= indent) continue;
    path.unshift(key);
    indent = indentOf(line);
  }
  return path;
}

function attributesUnder([first, ...rest]: readonly string[]): string[] {
  const isUsable = (one: Declaration | undefined): boolean => Boolean(one && !one.refusal);
  if (first === undefined)
    return [...REQUEST_DECLARATIONS].filter(([, one]) => isUsable(one)).map(([name]) => name);
  const parent = rest.reduce((one, name) => one?.member?.(name), REQUEST_DECLARATIONS.get(first));
  return parent?.memberNames?.filter((name) => isUsable(parent.member?.(name))) ?? [];
}

export function completerFor(
  root: Schema,
): (context: CompletionContext) => CompletionResult | null {
  return (context) => {
    const typed = context.matchBefore(/[\w.]*/)?.text ?? "";
    if (!typed && !context.explicit) return null;
    const lines = context.state.sliceDoc(0, context.pos).split("\n");
    const path = pathTo(lines);
    const names = typed.split(".");
    const result = (options: Completion[]): CompletionResult => ({
      from: context.pos - (names.at(-1)?.length ?? 0),
      options: [...new Map(options.map((one) => [one.label, one])).values()],
      validFor: /^\w*$/,
    });
    const line = lines.at(-1) ?? "";
    const keys = /^[ -]*\w*$/.test(line)
      ? schemasAt(root, path).flatMap(({ properties = {} }) => Object.entries(properties))
      : [];
    if (keys.length)
      return result(
        keys.map(([label, { description }]) => ({ label, apply: `${label}: `, info: description })),
      );
    const key = /^[ -]*([\w.-]+):/.exec(line)?.[1];
    const values = key
      ? schemasAt(root, [...path, key]).flatMap((schema) => schema.enum ?? [])
      : [];
    if (values.length) return result(values.map((value) => ({ label: String(value) })));
    const isExpression = [...path, key].some((one) =>
      /^(expr|when|require|headers|responseHeaders|variables)$/.test(one ?? ""),
    );
    return isExpression
      ? result(attributesUnder(names.slice(0, -1)).map((label) => ({ label })))
      : null;
  };
}
