// Session cookies and credential headers reach no upstream, whichever rule lets the request in.

import { Edits } from "../../chain/edits";
import { MISSING, NOT_FOUND, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { HeaderList } from "../../wire/header-list";
import { OAuth2Filter } from "./filter";

export function withholdCredentials(
  edits: Edits,
  headers: HeaderList,
  filters: Vector<OAuth2Filter>,
): void {
  for (let i = 0; i < filters.length; i++) {
    const filter = filters.at(i);
    if (sizeOf(filter.sessionCookie) > 0)
      edits.removeCookies(filter.sessionCookie, filter.loginCookiePrefix);
    const names = filter.credentialHeaders;
    for (let j = 0; j < names.length; j++)
      if (headers.indexOf(names.at(j)) !== NOT_FOUND) edits.set(names.at(j), MISSING);
  }
}
