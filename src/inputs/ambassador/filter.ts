import { z } from "zod";
import type { Filter } from "../../model/filters/filter.js";
import { hasErrors } from "../../source/diagnostic.js";
import { listOf } from "../../source/suggest.js";
import type { SourceValue } from "../../source/value.js";
import { readApiKey } from "./api-key.js";
import { readExternal } from "./external.js";
import { isUnset, readFields, reject } from "./fields.js";
import type { Inventory } from "./inventory.js";
import { readJwt } from "./jwt.js";
import { readOAuth2 } from "./oauth2.js";
import { type Resource, titleOf } from "./resource.js";

export type FilterKind = "external" | "jwt" | "oauth2" | "apikey" | "plugin";

type Reader = (
  inventory: Inventory,
  resource: Resource,
  item: SourceValue,
  reading: FilterReading,
) => Filter | undefined;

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

const READERS: Readonly<Record<FilterKind, Reader>> = {
  external: readExternal,
  jwt: readJwt,
  apikey: readApiKey,
  oauth2: readOAuth2,
  plugin: (_inventory, resource, item) =>
    reject(
      resource,
      item,
      "a Plugin Filter is a Go library for Edge Stack's own build, which Wasm cannot load",
      "serve its handler over HTTP, and use an External Filter",
    ),
};

interface Settings {
  readonly kind: FilterKind;
  readonly item: SourceValue;
}

function settingsOf(resource: Resource): Settings | undefined {
  const { spec, isGateway } = resource;
  const fields: Record<string, unknown> | undefined = readFields(
    resource,
    spec,
    isGateway ? gatewaySchema : legacySchema,
  );
  if (!fields) return undefined;
  const [key, second] = Object.keys(fields).filter(
    (name) => name !== "type" && !isUnset(fields[name]),
  );
  if (!key || second || (isGateway && key !== fields.type)) {
    return reject(
      resource,
      spec,
      isGateway
        ? `a Filter of this \`type\` has settings under \`${fields.type}\`, and no others`
        : `a Filter has exactly one of ${listOf(Object.keys(LEGACY_KEYS), "or")}`,
    );
  }
  return { kind: LEGACY_KEYS[key] ?? (key as FilterKind), item: spec.at(key) };
}

/** Reads every Filter, and resolves references to them. */
export class FilterReading {
  private readonly settings: ReadonlyMap<Resource, Settings | undefined>;
  private readonly filters = new Map<Resource, Filter | undefined>();

  constructor(private readonly inventory: Inventory) {
    this.settings = new Map(inventory.all("Filter").map((one) => [one, settingsOf(one)]));
    for (const resource of this.settings.keys()) this.read(resource);
  }

  private read(resource: Resource): Filter | undefined {
    const settings = this.settings.get(resource);
    if (settings && !this.filters.has(resource))
      this.filters.set(
        resource,
        READERS[settings.kind](this.inventory, resource, settings.item, this),
      );
    return this.filters.get(resource);
  }

  /** If there is no usable Filter of that name, the error is the referrer's, at `item`. */
  referredTo(
    referrer: Resource,
    item: SourceValue,
    name: string,
    namespace: string,
    wanted?: FilterKind,
  ): { kind: FilterKind; filter: Filter } | undefined {
    const target = this.inventory.find("Filter", name, namespace, referrer.isGateway);
    if (!target)
      return reject(
        referrer,
        item,
        `there is no Filter ${name}.${namespace}`,
        this.inventory.adviceFor("Filter", name, namespace),
      );
    const kind = this.settings.get(target)?.kind;
    if (kind && wanted && kind !== wanted)
      return reject(
        referrer,
        item,
        `${titleOf(target)} is of type \`${kind}\`, and must be \`${wanted}\``,
      );
    const filter = this.read(target);
    return kind && filter && !hasErrors(target.diagnostics)
      ? { kind, filter }
      : reject(referrer, item, `${titleOf(target)} is rejected`);
  }
}
