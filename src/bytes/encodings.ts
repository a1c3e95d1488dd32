// Bytes to and from text, with only what a browser has too.
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";

export const toHex = bytesToHex;
export const fromHex = hexToBytes;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
/** A call takes only so many arguments. */
const CHUNK_BYTES = 8192;
const SHORT_ASCII = /^[ -~]{0,64}$/;

export function toUtf8(text: string): Uint8Array {
  // For a short text, the call into the encoder costs far more than a copy.
  return SHORT_ASCII.test(text) ? fromBinaryText(text) : encoder.encode(text);
}

export function fromUtf8(bytes: Uint8Array | undefined): string {
  return decoder.decode(bytes);
}

/** A text with one character for each byte, as `btoa` takes it. */
export function toBinaryText(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + CHUNK_BYTES));
  return text;
}

export function fromBinaryText(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(toBinaryText(bytes));
}

export function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Decodes either alphabet, with any padding. A last character that completes no byte is dropped. */
export function fromBase64(text: string): Uint8Array {
  const plain = text.replaceAll("-", "+").replaceAll("_", "/").replace(/=+$/, "");
  return fromBinaryText(atob(plain.length % 4 === 1 ? plain.slice(0, -1) : plain));
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, { length }) => size + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** As CEL and HTTP fold case: no other letter changes. */
export function lowerAscii(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
