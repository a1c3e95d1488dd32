// proxy-wasm's format for headers. Each character of a name or value stands for one byte.
import { toBinaryText } from "../bytes/encodings.js";
import type { Header } from "../model/http.js";

const WORD = Uint32Array.BYTES_PER_ELEMENT;

export function encodePairs(headers: readonly Header[]): Uint8Array {
  let at = WORD * (1 + 2 * headers.length);
  const size = headers.reduce((sum, [name, value]) => sum + name.length + value.length + 2, at);
  const pairs = new Uint8Array(size);
  const words = new DataView(pairs.buffer);
  const put = (text: string, index: number): void => {
    words.setUint32(WORD * (1 + index), text.length, true);
    for (let i = 0; i < text.length; i++) pairs[at + i] = text.charCodeAt(i);
    at += text.length + 1;
  };
  words.setUint32(0, headers.length, true);
  headers.forEach(([name, value], i) => {
    put(name, 2 * i);
    put(value, 2 * i + 1);
  });
  return pairs;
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
