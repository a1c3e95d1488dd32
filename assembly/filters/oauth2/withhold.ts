// Session cookies and credential headers reach no upstream, whichever rule lets the request in.
import { Buffer } from "../../memory/buffer";
import {
  afterSeparator,
  beforeSeparator,
  equal,
  MISSING,
  NOT_FOUND,
  Slice,
  sizeOf,
  startsWith,
} from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { COOKIE } from "../../request/parameters";
import { Char, trimBlanks } from "../../wire/ascii";
import { HeaderList } from "../../wire/header-list";
import { Edits } from "../edits";
import { OAuth2Filter } from "./filter";

function isOurs(filters: Vector<OAuth2Filter>, name: Slice): bool {
  for (let i = 0; i < filters.length; i++) {
    const filter = filters.at(i);
    if (sizeOf(filter.sessionCookie) === 0) continue;
    if (equal(name, filter.sessionCookie) || startsWith(name, filter.loginCookiePrefix))
      return true;
  }
  return false;
}

function withholdCookies(edits: Edits, headers: HeaderList, filters: Vector<OAuth2Filter>): void {
  const first = headers.indexOf(COOKIE);
  if (first === NOT_FOUND) return;
  const kept = Buffer.create(sizeOf(headers.valueAt(first)));
  let found = false;
  for (let at = first; at !== NOT_FOUND; at = headers.indexOf(COOKIE, at + 1)) {
    for (
      let rest = headers.valueAt(at);
      sizeOf(rest) > 0;
      rest = afterSeparator(rest, Char.Semicolon)
    ) {
      const pair = trimBlanks(beforeSeparator(rest, Char.Semicolon));
      if (isOurs(filters, trimBlanks(beforeSeparator(pair, Char.Equals)))) found = true;
      else if (sizeOf(pair) > 0) kept.text(kept.size ? "; " : "").append(pair);
    }
  }
  if (found) edits.set(COOKIE, kept.size ? kept.bytes : MISSING);
}

export function withholdCredentials(
  edits: Edits,
  headers: HeaderList,
  filters: Vector<OAuth2Filter>,
): void {
  withholdCookies(edits, headers, filters);
  for (let i = 0; i < filters.length; i++) {
    const names = filters.at(i).credentialHeaders;
    for (let j = 0; j < names.length; j++)
      if (headers.indexOf(names.at(j)) !== NOT_FOUND) edits.set(names.at(j), MISSING);
  }
}
