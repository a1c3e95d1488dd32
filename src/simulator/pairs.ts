// proxy-wasm's format for headers. Each character of a name or value stands for one byte.
import type { Header } from "../model/policy.js";

const WORD = Uint32Array.BYTES_PER_ELEMENT;

export function encodePairs(headers: readonly Header[]): Buffer {
  const texts = headers.flat();
  const sizes = Uint32Array.from([headers.length, ...texts.map((text) => text.length)]);
  return Buffer.concat([
    new Uint8Array(sizes.buffer),
    Buffer.from(texts.map((text) => `${text}\0`).join(""), "latin1"),
  ]);
}

export function decodePairs(pairs: Buffer): Header[] {
  const count = pairs.length ? pairs.readUInt32LE(0) : 0;
  let at = WORD * (1 + 2 * count);
  const text = (index: number): string => {
    const start = at;
    at += pairs.readUInt32LE(WORD * (1 + index)) + 1;
    return pairs.toString("latin1", start, at - 1);
  };
  return Array.from({ length: count }, (_, i) => [text(2 * i), text(2 * i + 1)]);
}
