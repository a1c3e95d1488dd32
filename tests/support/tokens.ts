import { createHmac, createSecretKey, generateKeyPairSync, randomBytes } from "node:crypto";
import { CompactSign } from "jose";

export const ISSUER = "https://id.example.com";
export const now = () => Math.floor(Date.now() / 1000);
export const encode = (part) =>
  Buffer.from(
    typeof part === "string" || Buffer.isBuffer(part) ? part : JSON.stringify(part),
  ).toString("base64url");

/** Signs with SHA-256 whatever the header says. Each part is data, or its very text or bytes. */
export function hmacToken(key, header, payload) {
  const text = `${encode(header)}.${encode(payload)}`;
  return `${text}.${createHmac("sha256", key).update(text).digest("base64url")}`;
}

const CURVES = { ES256: "P-256", ES384: "P-384", ES512: "P-521" };

function generate(alg) {
  if (alg.startsWith("HS")) {
    const secret = createSecretKey(randomBytes(alg === "HS512" ? 200 : 48));
    return { publicKey: secret, privateKey: secret };
  }
  if (alg === "EdDSA") return generateKeyPairSync("ed25519");
  return CURVES[alg]
    ? generateKeyPairSync("ec", { namedCurve: CURVES[alg] })
    : generateKeyPairSync("rsa", { modulusLength: 2048 });
}

/** `sign` takes claims to add to valid ones, or the payload's very text. */
export function signer(alg, kid = alg, issuer = ISSUER) {
  const { publicKey, privateKey } = generate(alg);
  const sign = (claims = {}, header = {}) => {
    const payload =
      typeof claims === "string"
        ? claims
        : JSON.stringify({ iss: issuer, aud: "shop", sub: "alice", exp: now() + 600, ...claims });
    return new CompactSign(Buffer.from(payload))
      .setProtectedHeader({ alg, kid, ...header })
      .sign(privateKey, { crit: { odd: true } });
  };
  return { alg, jwk: { ...publicKey.export({ format: "jwk" }), kid }, publicKey, privateKey, sign };
}

export const bearer = async (token) => `authorization: Bearer ${await token}`;
