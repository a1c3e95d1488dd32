import { Kind } from "../../../assembly/format/program.js";
import type { Value } from "../../cel/value.js";
import type { Response } from "../http.js";
import type { Credential } from "./credential.js";
import { headerNamesOf } from "./credential.js";
import type { FilterTraits } from "./traits.js";
import { NO_TRAITS } from "./traits.js";
export interface ApiKey {
  readonly name: string;
  readonly sha256: Uint8Array;
  readonly scopes: readonly string[];
  readonly claims: Value;
}

export interface ApiKeyFilter {
  readonly type: "apiKey";
  readonly name: string;
  readonly cluster?: undefined;
  readonly credential: Credential;
  readonly keys: readonly ApiKey[];
  /** For a key that is missing or wrong. */
  readonly refusal: Response;
}

export const API_KEY_HEADER = "x-api-key";
export const NO_CLAIMS: Value = { kind: Kind.Map, entries: [] };

export function apiKeyTraits({ credential }: ApiKeyFilter): FilterTraits {
  return { ...NO_TRAITS, credentialHeaders: headerNamesOf(credential), authenticates: true };
}
