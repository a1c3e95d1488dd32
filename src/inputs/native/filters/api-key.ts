// The native form of an `apiKey` filter.

import { z } from "zod";
import { CredentialPlace } from "../../../../assembly/format/filters.js";
import { HttpStatus } from "../../../../assembly/format/http-status.js";
import { MAX_DATA_DEPTH } from "../../../../assembly/format/limits.js";
import { Kind } from "../../../../assembly/format/program.js";
import { sha256 } from "../../../bytes/digests.js";
import { fromHex, toHex } from "../../../bytes/encodings.js";
import { boolValue, stringValue, type Value } from "../../../cel/value.js";
import { headerName, headerValue, label, nonEmpty, scopeList } from "../../../model/fields.js";
import type { ApiKeyFilter } from "../../../model/filters/api-key.js";
import { API_KEY_HEADER, NO_CLAIMS } from "../../../model/filters/api-key.js";
import { type Diagnostic, errorAt } from "../../../source/diagnostic.js";
import type { SourceValue } from "../../../source/value.js";
import { allowOnlyOne } from "../../shared/keys.js";

export const apiKeySchema = z.strictObject({
  header: headerName.toLowerCase().optional(),
  prefix: headerValue.optional(),
  query: nonEmpty.optional(),
  keys: z.record(
    label,
    z.strictObject({
      sha256: z
        .string()
        .regex(
          /^[\da-fA-F]{64}$/,
          "must be 64 hexadecimal digits, as `printf %s KEY | sha256sum` gives",
        ),
      scopes: scopeList.default([]),
      claims: z.record(z.string(), z.unknown()).optional(),
    }),
  ),
});

/** Whole numbers are ints with all their digits, as in a JWT's claims. */
function claimOf(item: SourceValue, depth: number, diagnostics: Diagnostic[]): Value {
  const { value, text = "" } = item;
  if (depth > MAX_DATA_DEPTH)
    diagnostics.push(errorAt(item.place, `claims nest more than ${MAX_DATA_DEPTH} levels deep`));
  if (value === null || depth > MAX_DATA_DEPTH) return { kind: Kind.Null };
  if (typeof value === "string") return stringValue(value);
  if (typeof value === "boolean") return boolValue(value);
  if (typeof value === "number") {
    const whole = /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    return whole ? { kind: Kind.Int, value: BigInt(text) } : { kind: Kind.Double, value };
  }
  const entries = item
    .entries()
    .map(([key, part]): [Value, Value] => [
      stringValue(key),
      claimOf(part, depth + 1, diagnostics),
    ]);
  return Array.isArray(value)
    ? { kind: Kind.List, elements: entries.map(([, element]) => element) }
    : { kind: Kind.Map, entries };
}

export function readApiKey(
  name: string,
  item: SourceValue,
  source: z.output<typeof apiKeySchema>,
  diagnostics: Diagnostic[],
): ApiKeyFilter {
  allowOnlyOne(item, ["header", "query"], diagnostics);
  const owners = new Map([[toHex(sha256(new Uint8Array())), "an empty key"]]);
  const keys = Object.entries(source.keys).map(([keyName, { sha256: digest, scopes }]) => {
    const written = item.at("keys", keyName);
    const owner = owners.get(digest.toLowerCase());
    if (owner)
      diagnostics.push(errorAt(written.at("sha256").place, `this is the digest of ${owner}`));
    owners.set(digest.toLowerCase(), `\`${keyName}\` too`);
    const claims = written.get("claims");
    return {
      name: keyName,
      sha256: fromHex(digest),
      scopes,
      claims: claims ? claimOf(claims, 0, diagnostics) : NO_CLAIMS,
    };
  });
  const { query, header = API_KEY_HEADER, prefix = "" } = source;
  return {
    type: "apiKey",
    name,
    credential: query
      ? { place: CredentialPlace.Query, name: query, prefix }
      : { place: CredentialPlace.Header, name: header, prefix },
    keys,
    refusal: {
      status: HttpStatus.Unauthorized,
      body: "",
      headers: [["www-authenticate", 'ApiKey realm="celgate"']],
    },
  };
}
