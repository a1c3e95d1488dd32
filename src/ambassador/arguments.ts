import { z } from "zod";
import { scopeList } from "../policy/filters/schema.js";
import type { Item } from "../source/item.js";
import { isUnset, readFields, reject, warn } from "./fields.js";
import { type FilterKind, filterKind } from "./filter.js";
import type { Resource } from "./resource.js";

const gatewaySchema = z.strictObject({
  type: filterKind,
  ...Object.fromEntries(filterKind.options.map((kind) => [kind, z.unknown().optional()])),
});

const jwtSchema = z.strictObject({ scope: scopeList, scopes: scopeList }).partial();

/** The gateway API wraps the arguments in their type. */
function unwrap(policy: Resource, item: Item, kind: FilterKind): Item | undefined {
  const wrapper: Record<string, unknown> | undefined = readFields(policy, item, gatewaySchema);
  const stray =
    wrapper &&
    Object.keys(wrapper).find((key) => key !== "type" && key !== kind && !isUnset(wrapper[key]));
  if (wrapper && (wrapper.type !== kind || stray))
    reject(
      policy,
      item,
      `these arguments are for \`${stray ?? wrapper.type}\`, and the Filter is \`${kind}\``,
    );
  return item.get(kind);
}

function readScopes(policy: Resource, item: Item): string[] {
  const { scope = [], scopes = [] } = readFields(policy, item, jwtSchema) ?? {};
  if (scopes.length)
    warn(
      policy,
      item.at("scopes"),
      "celgate enforces `scopes` like `scope`, where Ambassador may have ignored it",
      "rename it to `scope`",
    );
  return [...scope, ...scopes];
}

/** The scopes that a reference's arguments require. */
export function readArguments(
  policy: Resource,
  written: Item | undefined,
  kind: FilterKind,
): string[] {
  if (!written || isUnset(written.value)) return [];
  const item = policy.isGateway ? unwrap(policy, written, kind) : written;
  if (!item || isUnset(item.value)) return [];
  if (kind === "jwt") return readScopes(policy, item);
  warn(policy, item, "this Filter takes no arguments, so these have no effect, as in Ambassador");
  return [];
}
