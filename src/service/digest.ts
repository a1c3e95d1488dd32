import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

export function randomText(bytes = 32): string {
  return randomBytes(bytes).toString("base64url");
}

export function digest(...parts: readonly unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("base64url");
}

export function equalSecrets(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(digest(a)), Buffer.from(digest(b)));
}
