import { z } from "zod";
import { CredentialPlace } from "../../../assembly/format/filters.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { sha256 } from "../../bytes/digests.js";
import { toBinaryText, toHex } from "../../bytes/encodings.js";
import { headerName } from "../../model/fields.js";
import type { ApiKey, ApiKeyFilter } from "../../model/filters/api-key.js";
import { API_KEY_HEADER, NO_CLAIMS } from "../../model/filters/api-key.js";
import type { SourceValue } from "../../source/value.js";
import { readFields, warn } from "./fields.js";
import type { Inventory } from "./inventory.js";
import type { Resource } from "./resource.js";
import { readSecret } from "./secrets.js";

const schema = z.strictObject({
  httpHeader: headerName.toLowerCase().default(API_KEY_HEADER),
  keys: z.array(z.strictObject({ secretName: z.string() })).min(1),
});

/** Reads an APIKey Filter, and keeps only the keys' digests. */
export function readApiKey(
  inventory: Inventory,
  resource: Resource,
  item: SourceValue,
): ApiKeyFilter | undefined {
  const spec = readFields(resource, item, schema);
  if (!spec) return undefined;
  const keys = new Map<string, ApiKey>();
  spec.keys.forEach(({ secretName }, i) => {
    const reference = item.at("keys", i, "secretName");
    for (const [entry, key] of readSecret(inventory, resource, {
      name: secretName,
      item: reference,
    }) ?? []) {
      const digest = sha256(key);
      if (/^$|^\s|\s$/.test(toBinaryText(key).replace(/[^\0-\x7f]/g, "x"))) {
        warn(
          resource,
          reference,
          `\`${entry}\` in this Secret is empty, or starts or ends with white space, so no header can match it`,
          "make it with `printf`, as `echo` adds a line break",
        );
      } else
        keys.set(toHex(digest), {
          name: `${secretName}/${entry}`,
          sha256: digest,
          scopes: [],
          claims: NO_CLAIMS,
        });
    }
  });
  return {
    type: "apiKey",
    name: `${resource.name}.${resource.namespace}`,
    credential: { place: CredentialPlace.Header, name: spec.httpHeader, prefix: "" },
    keys: [...keys.values()],
    refusal: {
      status: HttpStatus.Forbidden,
      body: JSON.stringify({
        message: "the API key is missing or wrong",
        status_code: HttpStatus.Forbidden,
      }),
      headers: [["content-type", "application/json"]],
    },
  };
}
