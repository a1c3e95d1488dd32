import { compactVerify, createLocalJWKSet, errors, type JSONWebKeySet } from "jose";
import { MAX_KEYS_TRIED } from "../../../assembly/format/limits.js";
import { Document, type Timing } from "./document.js";
import type { Http } from "./http.js";

type Keys = ReturnType<typeof createLocalJWKSet>;

export type Signature = "valid" | "invalid" | "unknown key";

async function verifyWith(keys: Keys, token: string, algorithms: string[]): Promise<Signature> {
  try {
    await compactVerify(token, keys, { algorithms });
    return "valid";
  } catch (error) {
    if (error instanceof errors.JWKSNoMatchingKey) return "unknown key";
    let tried = 0;
    for await (const key of error instanceof errors.JWKSMultipleMatchingKeys ? error : []) {
      if (await compactVerify(token, key, { algorithms }).catch(() => false)) return "valid";
      if (++tried === MAX_KEYS_TRIED) break;
    }
    return "invalid";
  }
}

function parseKeys(json: unknown): Keys {
  return createLocalJWKSet(json as JSONWebKeySet);
}

export class KeySet {
  private constructor(private readonly source: Pick<Document<Keys>, "get" | "demand">) {}

  static inline(text: string): KeySet {
    const keys = Promise.resolve(parseKeys(JSON.parse(text)));
    return new KeySet({ get: () => keys, demand: () => keys });
  }

  static remote(http: Http, locate: () => Promise<string>, timing: Timing): KeySet {
    return new KeySet(new Document(http, locate, parseKeys, timing));
  }

  async verify(token: string, algorithms: readonly string[]): Promise<Signature> {
    const allowed = algorithms.includes("EdDSA") ? [...algorithms, "Ed25519"] : [...algorithms];
    const first = await verifyWith(await this.source.get(), token, allowed);
    return first === "unknown key" ? verifyWith(await this.source.demand(), token, allowed) : first;
  }
}
