// An upstream takes a credential that reaches it for one that the proxy has checked. So where a chain
// passes by another filter, the credentials that it has not accepted are removed.

import { indexOfByte, NOT_FOUND } from "../memory/search";
import { MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Char } from "../wire/ascii";
import { ChainRun } from "./chain-run";
import { CONFLICTING, Credential } from "./credential";
import { Filter } from "./filter";
import { opsOf } from "./filter-ops";

/** An upstream can read a JWT's claims without asking anybody. */
function looksLikeJwt(text: Slice): bool {
  const dot = indexOfByte(text, Char.Dot);
  return dot !== NOT_FOUND && indexOfByte(text, Char.Dot, dot + 1) !== NOT_FOUND;
}

/** A service that saw an opaque credential may have allowed the request because of it. */
function isVouchedFor(
  credential: Credential,
  isOpaque: bool,
  vouchers: Vector<Filter> | null,
): bool {
  for (let i = 0; vouchers && i < vouchers.length; i++) {
    const filter = vouchers.at(i);
    const own = filter.credential;
    const showsHeader = opsOf(filter).showsHeader;
    if (own && own.hasPlaceOf(credential)) return true;
    if (isOpaque && showsHeader && showsHeader(filter, credential.carrier)) return true;
  }
  return false;
}

export function removeUnverified(run: ChainRun): void {
  const optional = run.evidence.optional;
  for (let i = 0; optional && i < optional.length; i++) {
    const credential = optional.at(i);
    const value = credential.valueIn(run.request);
    const isOpaque = value !== CONFLICTING && !looksLikeJwt(value);
    if (isOpaque && credential.find(run.request) === MISSING) continue;
    if (!isVouchedFor(credential, isOpaque, run.evidence.vouchers))
      credential.removeClientCopy(run.request, run.edits);
  }
}
