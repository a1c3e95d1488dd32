// proxy-wasm's format for headers. Each character of a name or value stands for one byte.
import { concatBytes, fromBinaryText, toBinaryText } from "../bytes/encodings.js";
import type { Header } from "../model/http.js";

const WORD = Uint32Array.BYTES_PER_ELEMENT;

export function encodePairs(headers: readonly Header[]): Uint8Array {
  const texts = headers.flat();
  const sizes = Uint32Array.from([headers.length, ...texts.map((text) => text.length)]);
  const content = fromBinaryText(texts.map((text) => `${text}\0`).join(""));
  return concatBytes([new Uint8Array(sizes.buffer), content]);
}

export function decodePairs(pairs: Uint8Array): Header[] {
  const words = new DataView(pairs.buffer, pairs.byteOffset);
  const count = pairs.length ? words.getUint32(0, true) : 0;
  let at = WORD * (1 + 2 * count);
  const text = (index: number): string => {
    const start = at;
    at += words.getUint32(WORD * (1 + index), true) + 1;
    return toBinaryText(pairs.subarray(start, at - 1));
  };
  return Array.from({ length: count }, (_, i) => [text(2 * i), text(2 * i + 1)]);
}
