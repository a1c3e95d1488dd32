// A server may normalize a resource's URI before it looks that up. So rules are shown only URIs that are normal already.

import { afterSeparator, beforeSeparator, containsByte } from "../memory/search";
import { after, byteAt, equal, equalsAscii, peekAt, Slice, sizeOf } from "../memory/slice";
import { hasDotSegment, withoutQuery } from "../request/path";
import { Char, isDigit, isLetter, isOneOf, lowerCase } from "../wire/ascii";
import { escapeAt } from "../wire/percent";

function isSpecialScheme(scheme: Slice): bool {
  return (
    equalsAscii(scheme, "file") ||
    equalsAscii(scheme, "http") ||
    equalsAscii(scheme, "https") ||
    equalsAscii(scheme, "ftp")
  );
}

/** URL parsers trim or drop white space and turn `\` into `/`, and most servers decode a needless escape. */
function hasPlainCharacters(uri: Slice): bool {
  for (let at = 0; at < sizeOf(uri); at++) {
    const byte = byteAt(uri, at);
    const escaped = escapeAt(uri, at);
    const isNeedless = isLetter(escaped) || isDigit(escaped) || isOneOf(escaped, "-._~");
    if (byte <= Char.Space || byte === Char.Backslash || isNeedless || escaped === 0) return false;
  }
  return true;
}

/** For the schemes whose hosts a URL parser rewrites. `rest` follows the colon. */
function hasPlainAuthority(scheme: Slice, rest: Slice): bool {
  if (peekAt(rest, 0) !== Char.Slash || peekAt(rest, 1) !== Char.Slash) return false;
  const authority = beforeSeparator(after(rest, 2), Char.Slash);
  if (!equal(authority, lowerCase(authority)) || containsByte(authority, Char.Percent))
    return false;
  if (equalsAscii(scheme, "file")) return !equalsAscii(authority, "localhost");
  return sizeOf(authority) > 0;
}

export function isNormalUri(uri: Slice): bool {
  const scheme = beforeSeparator(uri, Char.Colon);
  const rest = afterSeparator(uri, Char.Colon);
  const hasScheme = sizeOf(scheme) < sizeOf(uri);
  const path = beforeSeparator(withoutQuery(hasScheme ? rest : uri), Char.Hash);
  if (sizeOf(uri) === 0 || !hasPlainCharacters(uri) || hasDotSegment(path)) return false;
  if (!hasScheme) return true;
  if (!equal(scheme, lowerCase(scheme))) return false;
  return !isSpecialScheme(scheme) || hasPlainAuthority(scheme, path);
}
