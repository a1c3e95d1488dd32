// Speaks HTTP to an issuer.

import { parseJsonObject } from "../../cel/json";
import { HttpStatus } from "../../format/http-status";
import { MAX_JWKS_BYTES } from "../../format/limits";
import { callHttp, Dispatch } from "../../host/callouts";
import { HeaderMap, HostBuffer, readBuffer, readHeaders } from "../../host/stream";
import { Buffer } from "../../memory/buffer";
import {
  after,
  afterSeparator,
  beforeSeparator,
  between,
  EMPTY,
  equal,
  indexOf,
  literal,
  MISSING,
  NOT_FOUND,
  Slice,
  sizeOf,
  startsWith,
} from "../../memory/slice";
import { isValidQueryText } from "../../request/query-edits";
import { AUTHORITY, METHOD, PATH } from "../../request/request";
import { Char, lowerCase } from "../../wire/ascii";
import { CACHE_CONTROL, HeaderList, isValidHeaderValue, statusOf } from "../../wire/header-list";
import { Scanner } from "../../wire/scanner";
import { textIn } from "./jwks";

const GET = literal("GET");
const ACCEPT = literal("accept");
const JSON_TYPES = literal("application/json, application/jwk-set+json");
const USER_AGENT = literal("user-agent");
const PRODUCT = literal("celgate");
const MAX_AGE = literal("max-age=");
const SCHEME_END = literal("://");
const ISSUER = literal("issuer");
const JWKS_URI = literal("jwks_uri");

const TIMEOUT_MILLISECONDS = 5000;

/** Its scheme and `://`. */
function schemeOf(url: Slice): Slice {
  const end = indexOf(url, SCHEME_END);
  return end === NOT_FOUND ? EMPTY : between(url, 0, end + sizeOf(SCHEME_END));
}

/** Returns whether a reply will come. */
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
  headers.add(USER_AGENT, PRODUCT);
  return callHttp(cluster, headers.toPairs(), EMPTY, TIMEOUT_MILLISECONDS) === Dispatch.Sent;
}

/** The headers of a reply that is 200 and not too large; else null. */
export function goodReply(headerCount: i32, bodySize: i32): HeaderList | null {
  const headers = headerCount > 0 ? HeaderList.fromPairs(readHeaders(HeaderMap.Callout)) : null;
  return headers && statusOf(headers) === HttpStatus.Ok && bodySize <= MAX_JWKS_BYTES
    ? headers
    : null;
}

export function replyBody(bodySize: i32): Slice {
  return readBuffer(HostBuffer.CalloutBody, 0, bodySize);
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
