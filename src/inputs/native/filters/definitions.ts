import type { Filter } from "../../../model/filters/filter.js";
import { type Diagnostic, errorAt } from "../../../source/diagnostic.js";
import { listOf } from "../../../source/suggest.js";
import { validate } from "../../../source/validate.js";
import type { SourceValue } from "../../../source/value.js";
import { readApiKey } from "./api-key.js";
import { readExternal } from "./external.js";
import { readJwt } from "./jwt.js";
import { readOAuth2 } from "./oauth2.js";
import { filterSchema } from "./schema.js";

function readDefinition(
  name: string,
  item: SourceValue,
  identityHeaders: readonly string[],
  diagnostics: Diagnostic[],
): Filter | undefined {
  const source = validate(item, filterSchema, diagnostics);
  if (!source) return undefined;
  if (Object.keys(source).length === 1) {
    if (source.external)
      return readExternal(name, item.at("external"), source.external, identityHeaders, diagnostics);
    if (source.jwt) return readJwt(name, item.at("jwt"), source.jwt, diagnostics);
    if (source.oauth2) return readOAuth2(name, item.at("oauth2"), source.oauth2, diagnostics);
    if (source.apiKey) return readApiKey(name, item.at("apiKey"), source.apiKey, diagnostics);
  }
  diagnostics.push(
    errorAt(
      item.place,
      `a filter has exactly one of ${listOf(Object.keys(filterSchema.shape), "or")}`,
    ),
  );
  return undefined;
}

/** A file's `filters`, by name. One that has an error is there too, as undefined. */
export function readDefinitions(
  filters: SourceValue | undefined,
  identityHeaders: readonly string[],
  diagnostics: Diagnostic[],
): Map<string, Filter | undefined> {
  return new Map(
    filters
      ?.entries()
      .map(([name, item]) => [name, readDefinition(name, item, identityHeaders, diagnostics)]),
  );
}
