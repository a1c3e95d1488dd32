import { containsByte } from "../memory/search";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Char, isBlank, isTokenChar } from "../wire/ascii";
import { Scanner } from "../wire/scanner";

function skipBlanks(scanner: Scanner): void {
  while (isBlank(scanner.peek())) scanner.at++;
}

function startsParameter(scanner: Scanner): bool {
  skipBlanks(scanner);
  const from = scanner.at;
  while (isTokenChar(scanner.peek())) scanner.at++;
  const named = scanner.at > from;
  skipBlanks(scanner);
  return named && scanner.accept(Char.Equals);
}

/**
 * Envoy joins a repeated `authorization` with a comma before any filter sees it. In one set of
 * credentials (RFC 9110, section 11.4) a comma outside quotes can only lead to `name=value`.
 */
export function holdsSeveralCredentials(value: Slice): bool {
  return containsByte(value, Char.Comma) && hasStrayComma(value);
}

function hasStrayComma(value: Slice): bool {
  const scanner = Scanner.over(value);
  let quoted = false;
  while (scanner.at < sizeOf(value)) {
    const byte = byteAt(value, scanner.at++);
    if (byte === Char.Quote) quoted = !quoted;
    else if (quoted && byte === Char.Backslash) scanner.at++;
    else if (!quoted && byte === Char.Comma && !startsParameter(scanner)) return true;
  }
  // A quote left open could hide the second set.
  return quoted;
}
