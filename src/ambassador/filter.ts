import { z } from "zod";
import type { Filter } from "../policy/filters/model.js";
import type { Item } from "../source/item.js";
import { listOf } from "../source/suggest.js";
import { readApiKey } from "./api-key.js";
import { readExternal } from "./external.js";
import { isUnset, readFields, reject } from "./fields.js";
import type { Inventory } from "./inventory.js";
import { readJwt } from "./jwt.js";
import type { Resource } from "./resource.js";

export type FilterKind = "external" | "jwt" | "oauth2" | "apikey" | "plugin";

type Reader = (inventory: Inventory, resource: Resource, item: Item) => Filter | undefined;

const LEGACY_KEYS: Readonly<Record<string, FilterKind>> = {
  External: "external",
  JWT: "jwt",
  OAuth2: "oauth2",
  APIKey: "apikey",
  v3APIKey: "apikey",
  Plugin: "plugin",
};

export const filterKind = z.enum(["external", "jwt", "oauth2", "apikey", "plugin"]);

const anything = (keys: readonly string[]): Record<string, z.ZodType> =>
  Object.fromEntries(keys.map((key) => [key, z.unknown().optional()]));
const legacySchema = z.strictObject(anything(Object.keys(LEGACY_KEYS)));
const gatewaySchema = z.strictObject({ type: filterKind, ...anything(filterKind.options) });

const unsupported =
  (message: string, advice: string): Reader =>
  (_inventory, resource, item) =>
    reject(resource, item, message, advice);

const READERS: Readonly<Record<FilterKind, Reader>> = {
  external: readExternal,
  jwt: readJwt,
  apikey: readApiKey,
  oauth2: unsupported(
    "celgate cannot run an OAuth2 Filter yet",
    "put a login proxy behind an External Filter",
  ),
  plugin: unsupported(
    "a Plugin Filter is a Go library for Edge Stack's own build, which Wasm cannot load",
    "serve its handler over HTTP, and use an External Filter",
  ),
};

export interface ReadFilter {
  readonly kind?: FilterKind;
  /** Left out if it is rejected. */
  readonly filter?: Filter;
}

export function readFilter(inventory: Inventory, resource: Resource): ReadFilter {
  const { spec, isGateway } = resource;
  const fields: Record<string, unknown> | undefined = readFields(
    resource,
    spec,
    isGateway ? gatewaySchema : legacySchema,
  );
  if (!fields) return {};
  const [key, second] = Object.keys(fields).filter(
    (name) => name !== "type" && !isUnset(fields[name]),
  );
  if (!key || second || (isGateway && key !== fields.type)) {
    reject(
      resource,
      spec,
      isGateway
        ? `a Filter of this \`type\` has settings under \`${fields.type}\`, and no others`
        : `a Filter has exactly one of ${listOf(Object.keys(LEGACY_KEYS), "or")}`,
    );
    return {};
  }
  const kind = LEGACY_KEYS[key] ?? (key as FilterKind);
  return { kind, filter: READERS[kind](inventory, resource, spec.at(key)) };
}
