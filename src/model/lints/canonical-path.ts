import { toBinaryText, toUtf8 } from "../../bytes/encodings.js";

const SEGMENT_CHARACTER = /[\w.~!$&'()*+,=:@-]/;

/** A path literal as the filter's canonical reading would spell it, for advice. */
export function canonicalPath(path: string): string {
  return toBinaryText(toUtf8(path))
    .replaceAll("\\", "/")
    .replace(/;[^/]*/g, "")
    .replace(/\/+/g, "/")
    .replace(/%([\da-f]{2})|[^/]/gi, (written, hex: string | undefined) => {
      const code = hex ? Number.parseInt(hex, 16) : written.charCodeAt(0);
      const character = String.fromCharCode(code);
      return SEGMENT_CHARACTER.test(character)
        ? character
        : `%${code.toString(16).toUpperCase().padStart(2, "0")}`;
    });
}
