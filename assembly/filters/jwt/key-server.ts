// Speaks HTTP to an issuer.

import { Collection } from "../../cel/collection";
import { HttpStatus } from "../../format/http-status";
import { callHttp, Dispatch, detachNextCall } from "../../host/callouts";
import { HeaderMap, HostBuffer, readBuffer, readHeaders } from "../../host/stream";
import { Buffer } from "../../memory/buffer";
import {
  afterSeparator,
  beforeSeparator,
  endOfPart,
  indexOf,
  NOT_FOUND,
} from "../../memory/search";
import {
  after,
  between,
  EMPTY,
  equal,
  literal,
  MISSING,
  peekAt,
  Slice,
  sizeOf,
  sliceAt,
  startsWith,
} from "../../memory/slice";
import { isValidQueryText } from "../../request/query-edits";
import { AUTHORITY, METHOD, PATH } from "../../request/request";
import { Char, lowerCase } from "../../wire/ascii";
import { CACHE_CONTROL, HeaderList, isValidHeaderValue, statusOf } from "../../wire/header-list";
import { writeQuoted } from "../../wire/quote";
import { Scanner } from "../../wire/scanner";
import { textIn } from "./members";

const GET = literal("GET");
const ACCEPT = literal("accept");
const JSON_TYPES = literal("application/json, application/jwk-set+json");
const ACCEPT_ENCODING = literal("accept-encoding");
export const IDENTITY = literal("identity");
export const LOCATION = literal("location");
const USER_AGENT = literal("user-agent");
const PRODUCT = literal("celgate");
const MAX_AGE = literal("max-age=");
const SCHEME_END = literal("://");
const ISSUER = literal("issuer");
const JWKS_URI = literal("jwks_uri");

const TIMEOUT_MILLISECONDS = 5000;
const BYTE_ORDER_MARK = sliceAt(memory.data<u8>([0xef, 0xbb, 0xbf]), 3);

/** The URL's scheme and `://`. */
function schemeOf(url: Slice): Slice {
  const end = indexOf(url, SCHEME_END);
  return end === NOT_FOUND ? EMPTY : between(url, 0, end + sizeOf(SCHEME_END));
}

/** Starts a GET. */
export function requestDocument(cluster: Slice, url: Slice): Dispatch {
  const rest = beforeSeparator(after(url, sizeOf(schemeOf(url))), Char.Hash);
  const authority = beforeSeparator(rest, Char.Slash);
  if (sizeOf(authority) === 0 || !isValidQueryText(authority) || !isValidHeaderValue(rest))
    return Dispatch.Refused;
  const headers = HeaderList.create();
  headers.add(METHOD, GET);
  headers.add(AUTHORITY, authority);
  headers.add(
    PATH,
    Buffer.create().byte(Char.Slash).append(afterSeparator(rest, Char.Slash)).bytes,
  );
  headers.add(ACCEPT, JSON_TYPES);
  headers.add(ACCEPT_ENCODING, IDENTITY);
  headers.add(USER_AGENT, PRODUCT);
  const pairs = headers.toPairs();
  detachNextCall();
  return callHttp(cluster, pairs, EMPTY, TIMEOUT_MILLISECONDS);
}

/** The headers of the reply at hand. Null if the call was reset. */
export function replyHeaders(headerCount: i32): HeaderList | null {
  return headerCount > 0 ? HeaderList.fromPairs(readHeaders(HeaderMap.Callout)) : null;
}

export function isRedirect(headers: HeaderList): bool {
  const status = statusOf(headers);
  return (
    status >= HttpStatus.MultipleChoices &&
    status < HttpStatus.BadRequest &&
    headers.get(LOCATION) !== MISSING
  );
}

/** Where a reply to this URL redirects. MISSING unless that has the same scheme, host and port. */
export function redirectOf(headers: HeaderList, url: Slice): Slice {
  if (!isRedirect(headers)) return MISSING;
  const location = headers.get(LOCATION);
  const origin = between(url, 0, endOfPart(url, Char.Slash, sizeOf(schemeOf(url))));
  if (startsWith(location, origin))
    return peekAt(location, sizeOf(origin)) === Char.Slash ? location : MISSING;
  const isPath = peekAt(location, 0) === Char.Slash && peekAt(location, 1) !== Char.Slash;
  return isPath ? Buffer.create().append(origin).append(location).bytes : MISSING;
}

export function replyBody(bodySize: i32): Slice {
  const body = readBuffer(HostBuffer.CalloutBody, 0, bodySize);
  return startsWith(body, BYTE_ORDER_MARK) ? after(body, sizeOf(BYTE_ORDER_MARK)) : body;
}

/** Cache-Control's `max-age` in seconds, or -1. */
export function maxAgeOf(headers: HeaderList): i64 {
  const directives = lowerCase(headers.get(CACHE_CONTROL));
  const at = indexOf(directives, MAX_AGE);
  if (at === NOT_FOUND) return -1;
  const scanner = Scanner.over(after(directives, at + sizeOf(MAX_AGE)));
  const seconds = scanner.unsigned();
  return scanner.failed ? -1 : min(seconds, u64(i32.MAX_VALUE));
}

export function discoveredUri(configuration: Collection): Slice {
  return textIn(configuration, JWKS_URI);
}

/** Empty if an OpenID configuration is this very issuer's (OIDC Discovery, section 4.3), and its keys come over the same scheme. */
export function faultOfConfiguration(
  configuration: Collection | null,
  issuer: Slice,
  url: Slice,
): Slice {
  const out = Buffer.create();
  if (!configuration) out.text("the document is not a JSON object");
  else if (!equal(textIn(configuration, ISSUER), issuer))
    writeQuoted(
      out.text("the document is not this issuer's, but names "),
      textIn(configuration, ISSUER),
    );
  else if (!startsWith(discoveredUri(configuration), schemeOf(url)))
    out.text("the document has no jwks_uri with the same scheme");
  return out.bytes;
}
