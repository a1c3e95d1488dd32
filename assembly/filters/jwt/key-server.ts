// Speaks HTTP to an issuer.

import { parseJsonObject } from "../../cel/json";
import { HttpStatus } from "../../format/http-status";
import { MAX_JWKS_BYTES } from "../../format/limits";
import { callHttp, Dispatch } from "../../host/callouts";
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
import { Scanner, writeUnsigned } from "../../wire/scanner";
import { textIn } from "./jwks";

const GET = literal("GET");
const ACCEPT = literal("accept");
const JSON_TYPES = literal("application/json, application/jwk-set+json");
const ACCEPT_ENCODING = literal("accept-encoding");
const CONTENT_ENCODING = literal("content-encoding");
const IDENTITY = literal("identity");
const LOCATION = literal("location");
const USER_AGENT = literal("user-agent");
const PRODUCT = literal("celgate");
const MAX_AGE = literal("max-age=");
const SCHEME_END = literal("://");
const ISSUER = literal("issuer");
const JWKS_URI = literal("jwks_uri");

const TIMEOUT_MILLISECONDS = 5000;
const BYTE_ORDER_MARK = sliceAt(memory.data<u8>([0xef, 0xbb, 0xbf]), 3);
/** Of a server's text in the log. */
const MAX_QUOTED_BYTES = 200;

/** The URL's scheme and `://`. */
function schemeOf(url: Slice): Slice {
  const end = indexOf(url, SCHEME_END);
  return end === NOT_FOUND ? EMPTY : between(url, 0, end + sizeOf(SCHEME_END));
}

/** Starts a GET. Returns whether a reply will come. */
export function requestDocument(cluster: Slice, url: Slice): bool {
  const rest = beforeSeparator(after(url, sizeOf(schemeOf(url))), Char.Hash);
  const authority = beforeSeparator(rest, Char.Slash);
  if (sizeOf(authority) === 0 || !isValidQueryText(authority) || !isValidHeaderValue(rest))
    return false;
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
  return callHttp(cluster, headers.toPairs(), EMPTY, TIMEOUT_MILLISECONDS) === Dispatch.Sent;
}

/** The headers of the reply at hand. Null if the call was reset. */
export function replyHeaders(headerCount: i32): HeaderList | null {
  return headerCount > 0 ? HeaderList.fromPairs(readHeaders(HeaderMap.Callout)) : null;
}

function isRedirect(headers: HeaderList): bool {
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

function quote(out: Buffer, text: Slice): Buffer {
  return out.append(between(text, 0, min(sizeOf(text), MAX_QUOTED_BYTES)));
}

/** Why a reply holds no document that can be read. Empty if it does. */
export function faultOfReply(headers: HeaderList | null, bodySize: i32): Slice {
  const out = Buffer.create();
  if (!headers)
    return out.text("the connection was lost, or the reply was too large for Envoy").bytes;
  const status = statusOf(headers);
  const encoding = headers.get(CONTENT_ENCODING);
  if (status !== HttpStatus.Ok) {
    writeUnsigned(out.text("the status is "), status);
    if (isRedirect(headers))
      quote(out.text(", a redirect too many or to another origin: "), headers.get(LOCATION));
    else if (status === HttpStatus.ServiceUnavailable || status === HttpStatus.GatewayTimeout)
      out.text(", which Envoy also gives if it cannot connect or the server is too slow");
  } else if (bodySize > MAX_JWKS_BYTES) out.text("the document is larger than 1 MiB");
  else if (sizeOf(encoding) > 0 && !equal(lowerCase(encoding), IDENTITY))
    quote(out.text("the server compresses the document unasked, with "), encoding);
  return out.bytes;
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

/**
 * The `jwks_uri` of an OpenID configuration. MISSING unless the document is this very issuer's
 * (OIDC Discovery, section 4.3) and the keys come over the same scheme.
 */
export function discoveredUri(document: Slice, issuer: Slice, configurationUrl: Slice): Slice {
  const configuration = parseJsonObject(document);
  if (!configuration || !equal(textIn(configuration, ISSUER), issuer)) return MISSING;
  const uri = textIn(configuration, JWKS_URI);
  return startsWith(uri, schemeOf(configurationUrl)) ? uri : MISSING;
}
