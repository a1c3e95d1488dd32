import { hmac } from "@noble/hashes/hmac.js";
import { sha256 as hash } from "@noble/hashes/sha2.js";
import { randomBytes } from "@noble/hashes/utils.js";
import checksum from "crc-32";
import { toHex } from "./encodings.js";

export function sha256(bytes: Uint8Array): Uint8Array {
  return hash(bytes);
}

export function hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array {
  return hmac(hash, key, bytes);
}

export function crc32(bytes: Uint8Array): number {
  return checksum.buf(bytes) >>> 0;
}

export function randomSecret(): string {
  return toHex(randomBytes(32));
}
