import { sha256 } from "../../bytes/digests.js";
import { toHex, toUtf8 } from "../../bytes/encodings.js";
import type { ApiKeyFilter } from "../../model/filters/api-key.js";
import type { StandInKind } from "./stand-in.js";
import { carrying } from "./stand-in.js";
import { mac } from "./tokens.js";

function apiKeyFor(name: string): string {
  return toHex(mac(name));
}

export const API_KEY_STAND_IN: StandInKind<ApiKeyFilter> = {
  keys: () => ["key"],
  keyNames: ({ keys }) => keys.map(({ name }) => name),
  rekey(filter, { key }) {
    if (key === undefined) return [];
    const keys = filter.keys.map((one) => ({
      ...one,
      sha256: sha256(toUtf8(apiKeyFor(one.name))),
    }));
    return [[filter, { ...filter, keys }]];
  },
  present: ({ credential }, { key }, request) =>
    key === undefined ? request : carrying(request, credential, apiKeyFor(key)),
};
