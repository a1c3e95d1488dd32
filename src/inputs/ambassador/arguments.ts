import { z } from "zod";
import { scopeList } from "../../model/fields.js";
import type { SourceValue } from "../../source/value.js";
import { isUnset, readFields, reject, warn } from "./fields.js";
import { type FilterKind, filterKind } from "./filter.js";
import type { Resource } from "./resource.js";

const gatewaySchema = z.strictObject({
  type: filterKind,
  ...Object.fromEntries(filterKind.options.map((kind) => [kind, z.unknown().optional()])),
});

const jwtSchema = z.strictObject({ scope: scopeList, scopes: scopeList }).partial();

/** The gateway API wraps the arguments in their type. */
function unwrap(policy: Resource, item: SourceValue, kind: FilterKind): SourceValue | undefined {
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

export function readScopes(policy: Resource, item: SourceValue): string[] {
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

/** A reference's arguments, if it has any that count. */
export function argumentsOf(
  policy: Resource,
  written: SourceValue | undefined,
  kind: FilterKind,
): SourceValue | undefined {
  if (!written || (policy.isGateway && isUnset(written.value))) return undefined;
  const item = policy.isGateway ? unwrap(policy, written, kind) : written;
  // An empty `insteadOfRedirect` is a setting.
  if (kind === "oauth2") return item;
  if (!item || isUnset(item.value)) return undefined;
  if (kind === "jwt") return item;
  warn(policy, item, "this Filter takes no arguments, so these have no effect, as in Ambassador");
  return undefined;
}
