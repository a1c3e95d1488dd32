// Checks an item against a zod schema, and words what is wrong.
import type { z } from "zod";
import { type Diagnostic, errorAt, UserError } from "./diagnostic.js";
import { closest, listOf, suggest } from "./suggest.js";
import type { Path, SourceValue } from "./value.js";
import { parseDocuments } from "./yaml.js";

type Issue = z.core.$ZodIssue;

const NOUNS: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "`true` or `false`",
  array: "a list",
  object: "a mapping",
  record: "a mapping",
  null: "empty",
};

function nounFor(value: unknown): string {
  if (typeof value === "boolean" || typeof value === "number") return `\`${value}\``;
  return NOUNS[value === null ? "null" : Array.isArray(value) ? "array" : typeof value] ?? "that";
}

function nameOf(path: Path): string {
  const key = path.findLast((part) => typeof part === "string");
  if (key === undefined) return "this";
  return typeof path.at(-1) === "number" ? `an entry of \`${key}\`` : `\`${key}\``;
}

/** zod does not say which keys it would have taken, so the schema's error hook notes them. */
const KNOWN_KEYS = (issue: z.core.$ZodRawIssue): string | undefined =>
  issue.code === "unrecognized_keys"
    ? Object.keys((issue.inst as z.ZodObject).shape).join(" ")
    : undefined;

function isWrongType(issues: readonly Issue[]): boolean {
  return issues.some((issue) => issue.code === "invalid_type" && issue.path.length === 0);
}

function explain(root: SourceValue, issue: Issue, base: Path): Diagnostic[] {
  const path = [...base, ...issue.path];
  const item = root.at(...path);
  const name = nameOf(path);
  const parent = root.at(...path.slice(0, -1));
  const last = path.at(-1);
  const fail = (message: string, advice?: string): Diagnostic[] => [
    errorAt(item.place, message, advice),
  ];
  if (last !== undefined && !parent.get(last)) {
    const misspelt = closest(
      String(last),
      parent.entries().map(([key]) => key),
    );
    return misspelt ? [] : fail(`${name} is missing`);
  }
  switch (issue.code) {
    case "unrecognized_keys":
      return issue.keys.map((key) =>
        errorAt(
          item.placeOfKey(key),
          `unknown key \`${key}\``,
          suggest(key, issue.message.split(" ").filter(Boolean)),
        ),
      );
    case "invalid_key":
      return [errorAt(parent.placeOfKey(String(last)), `${name} ${issue.issues[0]?.message}`)];
    case "invalid_type": {
      const advice =
        issue.expected === "string" && item.text !== undefined ? "put it in quotes" : undefined;
      return fail(
        `${name} must be ${NOUNS[issue.expected] ?? issue.expected}, but it is ${nounFor(item.value)}`,
        advice,
      );
    }
    case "invalid_value": {
      const choices = issue.values.map(String);
      const meant = closest(item.text ?? "", choices);
      return fail(
        `${name} must be ${listOf(choices, "or")}`,
        meant && `did you mean \`${meant}\`?`,
      );
    }
    case "invalid_union": {
      const fitting = issue.errors.filter((issues) => !isWrongType(issues));
      const [best] = fitting.length
        ? fitting.toSorted((a, b) => a.length - b.length)
        : issue.errors;
      return best
        ? best.flatMap((inner) => explain(root, inner, path))
        : fail(`${name} is not valid`);
    }
    case "too_small":
      return fail(
        issue.origin === "number"
          ? `${name} must be at least ${issue.minimum}`
          : `${name} must not be empty`,
      );
    case "too_big": {
      const unit =
        issue.origin === "number" ? "" : issue.origin === "string" ? " characters" : " entries";
      return fail(`${name} must ${unit ? "have" : "be"} at most ${issue.maximum}${unit}`);
    }
    default:
      return fail(`${name} ${issue.message}`);
  }
}

/** A schema's own messages must read on from the key's name, as "must be a URL" does. */
export function validate<S extends z.ZodType>(
  item: SourceValue,
  schema: S,
  diagnostics: Diagnostic[],
  value = item.value,
): z.output<S> | undefined {
  const result = schema.safeParse(value, { error: KNOWN_KEYS });
  if (result.success) return result.data;
  const found = result.error.issues.flatMap((issue) => explain(item, issue, []));
  if (found.length === 0)
    found.push(errorAt(item.place, `${nameOf(result.error.issues[0]?.path ?? [])} is missing`));
  for (const diagnostic of found) diagnostics.push(diagnostic);
  return undefined;
}

/** Checks data that comes from no file. What is wrong with it is thrown, as one line. */
export function validated<S extends z.ZodType>(data: unknown, schema: S): z.output<S> {
  const diagnostics: Diagnostic[] = [];
  const [item] = parseDocuments({ name: "", text: JSON.stringify(data) ?? "" }, diagnostics);
  const result = item && validate(item, schema, diagnostics);
  if (result !== undefined) return result;
  const [{ message = "nothing is given", advice = "" } = {}] = diagnostics;
  throw new UserError(advice ? `${message}; ${advice}` : message);
}
