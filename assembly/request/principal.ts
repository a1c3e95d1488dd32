// The peer's SPIFFE ID, from its certificate or, on a waypoint, from the tunnel that has ended there.
import { NO_SUCH_KEY, UNREADABLE } from "../cel/errors";
import { stringValue, Value } from "../cel/value";
import { PrincipalPart, WAYPOINT_PRINCIPAL } from "../format/attributes";
import { UNREADABLE_PROPERTY } from "../host/stream";
import { afterSeparator, beforeSeparator, containsByte } from "../memory/search";
import {
  after,
  equalsAscii,
  literal,
  MISSING,
  peekAt,
  Slice,
  sizeOf,
  startsWith,
} from "../memory/slice";
import { Char } from "../wire/ascii";
import { requestProperty } from "./properties";
import { Request } from "./request";

const URI_SAN = literal("connection\0uri_san_peer_certificate");
const IS_VALID = literal("connection\0peer_certificate_valid");
const TUNNEL_PEER = literal(`filter_state\0${WAYPOINT_PRINCIPAL}`);
const SCHEME = literal("spiffe://");

/** Envoy 1.36 does not say whether it has verified a certificate, and later ones deny it for a resumed session. */
function verifiedUri(request: Request): Slice {
  const uri = requestProperty(request, URI_SAN);
  if (uri === MISSING) return requestProperty(request, TUNNEL_PEER);
  if (request.hasVerifiedPeer) return uri;
  const isValid = requestProperty(request, IS_VALID);
  return isValid === MISSING || peekAt(isValid, 0) > 0 ? uri : MISSING;
}

function afterSlash(text: Slice): Slice {
  return afterSeparator(text, Char.Slash);
}

/** Only `spiffe://DOMAIN/ns/NAMESPACE/sa/ACCOUNT` has parts. */
export function principal(request: Request, part: PrincipalPart): Value {
  const id = verifiedUri(request);
  if (id === UNREADABLE_PROPERTY) return UNREADABLE;
  if (!startsWith(id, SCHEME)) return NO_SUCH_KEY;
  if (part === PrincipalPart.Whole) return stringValue(id);
  const path = afterSlash(after(id, sizeOf(SCHEME)));
  const space = beforeSeparator(afterSlash(path), Char.Slash);
  const rest = afterSlash(afterSlash(path));
  const account = afterSlash(rest);
  const hasParts =
    equalsAscii(beforeSeparator(path, Char.Slash), "ns") &&
    equalsAscii(beforeSeparator(rest, Char.Slash), "sa") &&
    sizeOf(space) > 0 &&
    sizeOf(account) > 0 &&
    !containsByte(account, Char.Slash);
  if (!hasParts) return NO_SUCH_KEY;
  return stringValue(part === PrincipalPart.Namespace ? space : account);
}
