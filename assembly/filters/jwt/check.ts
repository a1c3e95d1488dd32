import { collectionOf } from "../../cel/collection";
import { decodeMap, Encoding } from "../../cel/struct";
import { Value } from "../../cel/value";
import { Stream, Wait } from "../../chain/chain-run";
import { CONFLICTING } from "../../chain/credential";
import { Verdict } from "../../chain/verdict";
import { templatedHeaders, templateFailure } from "../../credentials/templates";
import { ServiceCall } from "../../ext-authz/service-call";
import { Algorithm, KeyOrigin } from "../../format/filters";
import { Outcome } from "../../format/outcome";
import { Kind } from "../../format/program";
import { RpcCode, TOKEN_EXTENSION } from "../../format/service";
import { nowInMilliseconds } from "../../host/plugin";
import { enterSideArena, freeRegion, leaveSideArena } from "../../memory/arena";
import { exhausted } from "../../memory/budget";
import { indexOfByte, literal, MISSING, NOT_FOUND, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { FilterEvent } from "../../metrics/counters";
import { METADATA, requestProperty } from "../../request/properties";
import { Char } from "../../wire/ascii";
import { findToken, keepToken } from "./cache";
import { challenge } from "./challenge";
import { Claims } from "./claims";
import { Fault } from "./fault";
import { JwtFilter } from "./filter";
import { checkSignature } from "./signature";
import { Token } from "./token";

const TOKEN = literal(TOKEN_EXTENSION);
const JWT_AUTHN = literal("envoy.filters.http.jwt_authn");

/** Gives `auth` its own copy of a cached token. Due before the request pauses or the cache changes. */
export function stopBorrowing(stream: Stream): void {
  const token = stream.borrowed;
  if (!token) return;
  stream.borrowed = null;
  const copy = Token.parse(token.filter, token.text);
  // Only an exhausted budget could spoil it, and that ends the request.
  if (!copy.fault) copy.claims.expose(stream.request);
}

function accept(
  stream: Stream,
  filter: JwtFilter,
  claims: Claims,
  token: Token | null,
  scopes: Vector<Slice>,
  now: i64,
): Verdict {
  let fault = claims.faultAt(f64(now) / 1000);
  if (!fault && !claims.hasScopes(scopes)) fault = Fault.InsufficientScope;
  if (fault) return challenge(stream.request, filter, fault, scopes);
  const settings = filter.injected;
  if (settings && token) {
    const headers = templatedHeaders(stream.request, settings, token.templateData);
    if (!headers) return templateFailure();
    stream.edits.setAll(headers);
  }
  filter.place.keepPrivate(stream.edits.response);
  if (claims.claim(stream.request, filter.name)) stream.borrowed = token;
  return Verdict.create(Outcome.Allow);
}

function checkMetadata(
  stream: Stream,
  filter: JwtFilter,
  scopes: Vector<Slice>,
  now: i64,
): Verdict {
  const verified = decodeMap(requestProperty(stream.request, METADATA), Encoding.Struct).field(
    JWT_AUTHN,
  );
  const payload: Value | null = verified ? collectionOf(verified).field(filter.keys.text) : null;
  if (!payload || payload.kind !== Kind.Map)
    return challenge(stream.request, filter, Fault.NoToken, scopes);
  return accept(stream, filter, Claims.check(filter, collectionOf(payload)), null, scopes, now);
}

function signatureFault(token: Token, call: ServiceCall | null): Fault {
  if (!call) return Fault.KeysUnavailable;
  token.leasedFrom = call.sentAt;
  token.leasedUntil = call.leasedUntil;
  if (call.grant) return Fault.None;
  if (call.refusedWith(RpcCode.NotFound)) return Fault.UnknownKey;
  return call.refusedWith(RpcCode.PermissionDenied) ? Fault.Signature : Fault.KeysUnavailable;
}

/** The claims come first, so that another issuer's token costs no signature check and no fetch. */
function verify(token: Token, call: ServiceCall | null, now: i64): Fault {
  const fault = token.fault ? token.fault : token.claims.faultAt(f64(now) / 1000);
  if (fault) return fault;
  if (token.needsService) return signatureFault(token, call);
  if (token.algorithm === Algorithm.None)
    return sizeOf(token.signature) === 0 ? Fault.None : Fault.Signature;
  const source = token.filter.keys;
  return now < source.usableUntil ? checkSignature(source.keys, token) : Fault.KeysUnavailable;
}

function checkNewToken(
  stream: Stream,
  filter: JwtFilter,
  text: Slice,
  scopes: Vector<Slice>,
  now: i64,
): Verdict | null {
  if (sizeOf(text) === 0 || indexOfByte(text, Char.Space) !== NOT_FOUND)
    return challenge(stream.request, filter, Fault.MalformedRequest, scopes);
  stopBorrowing(stream);
  const outer = enterSideArena();
  const token = Token.parse(filter, text);
  token.region = leaveSideArena(outer);
  const call = ServiceCall.take(stream);
  const fault = exhausted() ? Fault.Malformed : verify(token, call, now);
  if (!fault && !exhausted()) {
    keepToken(filter.keys.generation, token);
    return accept(stream, filter, token.claims, token, scopes, now);
  }
  const needsService = token.needsService;
  freeRegion(token.region);
  if (needsService) {
    const asks = !call && fault === Fault.KeysUnavailable;
    return asks &&
      ServiceCall.send(stream, filter.service, filter.serviceExtensions.plus(TOKEN, text))
      ? null
      : challenge(stream.request, filter, fault, scopes);
  }
  const lacksKey = fault === Fault.UnknownKey || fault === Fault.KeysUnavailable;
  if (!lacksKey || stream.awaitedKeys || !filter.keys.demand(now))
    return challenge(stream.request, filter, fault, scopes);
  stream.awaitedKeys = filter.keys;
  return stream.waitFor(Wait.Keys);
}

/** Null if the stream must wait for keys or for our service. It then comes here once more. */
export function checkJwt(stream: Stream, filter: JwtFilter, scopes: Vector<Slice>): Verdict | null {
  const source = filter.keys;
  if (source.origin === KeyOrigin.Envoy)
    return checkMetadata(stream, filter, scopes, nowInMilliseconds());
  const text = filter.place.find(stream.request);
  if (text === MISSING) return challenge(stream.request, filter, Fault.NoToken, scopes);
  if (text === CONFLICTING) {
    const verdict = challenge(stream.request, filter, Fault.MalformedRequest, scopes);
    verdict.final = true;
    return verdict;
  }
  return checkToken(stream, filter, text, scopes);
}

export function checkToken(
  stream: Stream,
  filter: JwtFilter,
  text: Slice,
  scopes: Vector<Slice>,
): Verdict | null {
  const now = nowInMilliseconds();
  const cached = findToken(filter.keys.generation, text);
  const hit =
    cached !== null &&
    (cached.needsService ? cached.isLeasedAt(now) : now < filter.keys.usableUntil);
  const firstTry = !stream.call && !stream.awaitedKeys;
  if (firstTry) filter.tally.count(hit ? FilterEvent.CacheHit : FilterEvent.CacheMiss);
  return cached && hit
    ? accept(stream, filter, cached.claims, cached, scopes, now)
    : checkNewToken(stream, filter, text, scopes, now);
}
