// Encrypts what leaves the process: records in Redis, and a login's state in URLs.
import { hkdfSync, type webcrypto } from "node:crypto";
import { CompactEncrypt, compactDecrypt } from "jose";
import { MIN_SECRET_BYTES } from "../../assembly/format/limits.js";
import { UserError } from "../source/diagnostic.js";

const KEY_BYTES = 32;
const ID_BYTES = 6;

function derive(secret: string, purpose: string, bytes: number): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "celgate", purpose, bytes));
}

export class Keyring {
  private constructor(private readonly keys: readonly { id: string; key: webcrypto.CryptoKey }[]) {}

  /** The first secret encrypts, and any of them decrypts. */
  static async of(secrets: readonly string[]): Promise<Keyring> {
    if (secrets.length === 0 || secrets.some((secret) => secret.length < MIN_SECRET_BYTES))
      throw new UserError(
        `a session key must have ${MIN_SECRET_BYTES} characters or more; \`openssl rand -base64 32\` makes one`,
      );
    const keys = secrets.map(async (secret) => ({
      id: derive(secret, "id", ID_BYTES).toString("base64url"),
      key: await crypto.subtle.importKey(
        "raw",
        new Uint8Array(derive(secret, "key", KEY_BYTES)),
        "AES-GCM",
        false,
        ["encrypt", "decrypt"],
      ),
    }));
    return new Keyring(await Promise.all(keys));
  }

  /** A JWE that opens only for the same purpose. */
  seal(purpose: string, text: string): Promise<string> {
    const [{ id, key }] = this.keys as [Keyring["keys"][number]];
    return new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader({ alg: "dir", enc: "A256GCM", kid: id, cty: purpose })
      .encrypt(key);
  }

  /** Decrypts. Undefined if the text is damaged, for another purpose, or under a key that we lack. */
  async open(purpose: string, sealed: string): Promise<string | undefined> {
    const opened = await compactDecrypt(
      sealed,
      ({ kid }) => this.keys.find(({ id }) => id === kid)?.key ?? Promise.reject(),
      { keyManagementAlgorithms: ["dir"], contentEncryptionAlgorithms: ["A256GCM"] },
    ).catch(() => undefined);
    return opened?.protectedHeader.cty === purpose
      ? Buffer.from(opened.plaintext).toString()
      : undefined;
  }
}
