// Checks RSA and ECDSA signatures with the browser's WebCrypto.
//
// The module wants its answer at once, and WebCrypto gives a promise. So a signature that has not been
// checked yet counts as wrong, and the request is decided again once it has been.
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { toBase64 } from "../bytes/encodings.js";
import { UserError } from "../source/diagnostic.js";
import type { Platform } from "../source/platform.js";

type Check = Parameters<Platform["verifySignature"]>;

/** JWS pairs each hash with one curve. */
const CURVES = {
  sha256: ["P-256", p256],
  sha384: ["P-384", p384],
  sha512: ["P-521", p521],
} as const;

const verdicts = new Map<string, boolean>();
const unchecked = new Map<string, Check>();

async function holds(...[hashName, key, signature, text]: Check): Promise<boolean> {
  const [namedCurve, curve] = CURVES[hashName as keyof typeof CURVES];
  const hash = hashName.replace("sha", "SHA-");
  const verify = async (name: string, bytes: Uint8Array): Promise<boolean> => {
    const algorithm = { name, hash, namedCurve };
    const { subtle } = crypto;
    const imported = await subtle.importKey("spki", key.slice(), algorithm, false, ["verify"]);
    return subtle.verify(algorithm, imported, bytes.slice(), text.slice());
  };
  // The import fails for a key of the other type.
  return verify("RSASSA-PKCS1-v1_5", signature)
    .catch(() => verify("ECDSA", curve.Signature.fromBytes(signature, "der").toBytes("compact")))
    .catch(() => false);
}

export function verifySignature(...check: Check): boolean {
  const [hash, ...parts] = check;
  const id = String([hash, parts.map(toBase64)]);
  if (!verdicts.has(id)) unchecked.set(id, check);
  return verdicts.get(id) ?? false;
}

/** Runs `decide` until every signature that it meets has been checked. */
export async function withSignatures<T>(decide: () => T): Promise<T> {
  verdicts.clear();
  for (;;) {
    unchecked.clear();
    const result = decide();
    if (unchecked.size === 0) return result;
    if (!crypto.subtle)
      throw new UserError("A browser checks signatures only on a page from HTTPS or localhost.");
    for (const [id, check] of unchecked) verdicts.set(id, await holds(...check));
  }
}
