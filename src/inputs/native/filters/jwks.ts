// Keys that are given with the policy, and so go into the bundle.

import { createPublicKey, type JsonWebKey } from "node:crypto";
import { dirname, isAbsolute, join } from "node:path";
import { MAX_RSA_BITS, MIN_RSA_BITS } from "../../../../assembly/format/limits.js";
import { readSource } from "../../../node/files.js";
import {
  type Diagnostic,
  errorAt,
  hasErrors,
  UserError,
  warningAt,
} from "../../../source/diagnostic.js";
import type { SourceValue } from "../../../source/value.js";
import { parseDocuments } from "../../../source/yaml.js";
import { settingsSchema } from "../schema.js";
import { SERVICE_ALGORITHMS } from "./schema.js";

/** The members that the filter reads. The rest, such as a certificate chain, stay out of the bundle. */
const MEMBERS = ["kty", "kid", "alg", "use", "crv", "n", "e", "x", "y"];
const SECRET_MEMBERS = ["k", "d", "p", "q"];

export const SECRET_ADVICE =
  "the bundle shows in Envoy's config dump; for an HMAC key, write `hmacKey: {env: NAME}`";

type Jwk = Record<string, unknown>;

function algorithmsFor({ kty, crv }: Jwk): string[] {
  if (kty === "RSA") return ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"];
  if (kty === "OKP" && crv === "Ed25519") return ["EdDSA"];
  const bits = kty === "EC" && /^P-(256|384|521)$/.exec(String(crv))?.[1];
  return bits ? [`ES${bits.replace("521", "512")}`] : [];
}

/** Why the filter would skip a key. */
function objectionTo(jwk: Jwk, forService: readonly string[]): string | undefined {
  const { kty, crv, use, alg, key_ops } = jwk;
  if (algorithmsFor(jwk).length === 0)
    return `celgate cannot check signatures with a key of type ${[kty, crv].filter(Boolean).join(" ")}`;
  if (
    (use !== undefined && use !== "sig") ||
    (key_ops !== undefined && !(Array.isArray(key_ops) && key_ops.includes("verify")))
  )
    return "it is not for verifying signatures";
  const [first] = algorithmsFor(jwk).filter(
    (name) => alg === undefined || name === (alg === "Ed25519" ? "EdDSA" : alg),
  );
  if (!first) return `celgate cannot check ${alg} with it`;
  if (SERVICE_ALGORITHMS.some((name) => name === first) && !forService.includes(first))
    return `it is for ${first}, which the filter's \`algorithms\` do not name`;
  if (![jwk.n, jwk.e, jwk.x, jwk.y].every((part) => /^[\w-]*=*$/.test(String(part ?? ""))))
    return "its numbers are not base64url";
  try {
    const bits =
      createPublicKey({ key: jwk as JsonWebKey, format: "jwk" }).asymmetricKeyDetails
        ?.modulusLength ?? MIN_RSA_BITS;
    return bits < MIN_RSA_BITS || bits > MAX_RSA_BITS
      ? `an RSA key must have ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits`
      : undefined;
  } catch {
    return "it is not a valid public key";
  }
}

function readKey(
  item: SourceValue,
  forService: readonly string[],
  diagnostics: Diagnostic[],
): Jwk[] {
  if (SECRET_MEMBERS.some((member) => item.get(member))) {
    // No span, since the line that it would show holds the secret.
    diagnostics.push(
      errorAt(
        { file: item.file },
        "a JWKS here holds a secret or a private key, which cannot be embedded",
        SECRET_ADVICE,
      ),
    );
    return [];
  }
  const jwk: Jwk = Object.fromEntries(
    MEMBERS.flatMap((member) =>
      item.get(member)?.text === undefined ? [] : [[member, item.at(member).text]],
    ),
  );
  const objection = objectionTo({ ...jwk, key_ops: item.get("key_ops")?.value }, forService);
  if (objection) diagnostics.push(warningAt(item.place, `this key is skipped: ${objection}`));
  return objection ? [] : [jwk];
}

/** `written` is a JWKS, a lone key, or the JSON text of either. Gives what the filter needs, as JSON. */
export function readJwks(
  written: SourceValue,
  forService: readonly string[],
  diagnostics: Diagnostic[],
): string {
  const known = diagnostics.length;
  const [set, second] =
    typeof written.value === "string"
      ? parseDocuments({ name: `${written.file.name} (jwks)`, text: written.value }, diagnostics)
      : [written];
  if (second) diagnostics.push(errorAt(second.place, "a JWKS is one document"));
  const keys = (set?.get("kty") ? [set] : (set?.get("keys")?.elements() ?? [])).flatMap((item) =>
    readKey(item, forService, diagnostics),
  );
  if (keys.length === 0 && !hasErrors(diagnostics.slice(known))) {
    diagnostics.push(
      errorAt(
        { file: written.file },
        "the JWKS has no key that celgate can use",
        'a JWKS is JSON of the form {"keys": […]}, with RSA or EC public keys; PEM is not read',
      ),
    );
  }
  return JSON.stringify({ keys });
}

/** The path counts from the policy file's folder. */
export function readJwksFile(
  reference: SourceValue,
  path: string,
  forService: readonly string[],
  diagnostics: Diagnostic[],
): string {
  try {
    const known = diagnostics.length;
    const file = readSource(isAbsolute(path) ? path : join(dirname(reference.file.name), path));
    const [document, second] = parseDocuments(file, diagnostics);
    if (second) diagnostics.push(errorAt(second.place, "a JWKS file holds one document"));
    if (document) return readJwks(document, forService, diagnostics);
    if (diagnostics.length === known) diagnostics.push(errorAt({ file }, "the file is empty"));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    diagnostics.push(errorAt(reference.place, error.message));
  }
  return "";
}

/** A key set that lies beside the policy in a folder is no policy. */
export function isJwks(document: SourceValue): boolean {
  const keys = document.entries().map(([key]) => key);
  return (
    keys.join() === "keys" ||
    (keys.includes("kty") && !keys.some((key) => key in settingsSchema.shape))
  );
}
