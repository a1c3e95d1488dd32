// Reads a resource's fields the way that Kubernetes and Ambassador do.
import { z } from "zod";
import { errorAt, warningAt } from "../../source/diagnostic.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { isMapping } from "../../source/yaml.js";
import type { Resource } from "./resource.js";

/** Beside the fields themselves, in the flat form. */
const FLAT_KEYS = [
  "apiVersion",
  "kind",
  "name",
  "namespace",
  "metadata",
  "metadata_labels",
  "generation",
  "status",
];
/** `inventory.ts` has read these. */
const SELECTOR_KEYS = ["ambassador_id", "ambassadorSelector"];
/** Maps of the user's own text, in which an empty value is a value. */
const TEXT_MAPS = new Set([
  "add_auth_headers",
  "auth_context_extensions",
  "headers",
  "query_parameters",
  "extraAuthorizationParameters",
  "otherClaims",
  "otherHeaderParameters",
]);

/** kubectl reads YAML 1.1, which has more words for true and false. */
export const flag = z.preprocess(
  (value) =>
    typeof value === "string" && /^(yes|on|no|off)$/i.test(value)
      ? /^(yes|on)$/i.test(value)
      : value,
  z.boolean(),
);

/** Exports write `""` and null for what is unset. */
function withoutUnset(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutUnset);
  if (!isMapping(value)) return value;
  const set = Object.entries(value).filter(([, part]) => part !== null && part !== "");
  return Object.fromEntries(
    set.map(([key, part]) => [
      key,
      TEXT_MAPS.has(key) && isMapping(part) ? part : withoutUnset(part),
    ]),
  );
}

export function isUnset(value: unknown): boolean {
  return isMapping(value)
    ? Object.values(value).every(isUnset)
    : value === null || value === undefined || value === "";
}

/** An optional mapping, for which `{}` means unset. */
export function unlessEmpty<S extends z.ZodType>(schema: S): z.ZodType<z.output<S> | undefined> {
  return z.preprocess((value) => (isUnset(value) ? undefined : value), schema.optional());
}

export function readFields<S extends z.ZodType>(
  resource: Resource,
  item: SourceValue,
  schema: S,
): z.output<S> | undefined {
  let value = withoutUnset(item.value ?? {});
  if (item === resource.spec && isMapping(value)) {
    const taken = item === resource.document ? [...SELECTOR_KEYS, ...FLAT_KEYS] : SELECTOR_KEYS;
    value = Object.fromEntries(Object.entries(value).filter(([key]) => !taken.includes(key)));
  }
  return validate(item, schema, resource.diagnostics, value);
}

export function reject(
  resource: Resource,
  item: SourceValue,
  message: string,
  advice?: string,
): undefined {
  resource.diagnostics.push(errorAt(item.place, message, advice));
  return undefined;
}

export function warn(
  resource: Resource,
  item: SourceValue,
  message: string,
  advice?: string,
): void {
  resource.diagnostics.push(warningAt(item.place, message, advice));
}
