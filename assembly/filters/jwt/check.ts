import { collectionOf } from "../../cel/collection";
import { decodeMap, Encoding } from "../../cel/struct";
import { Value } from "../../cel/value";
import { ChainRun } from "../../chain/chain-run";
import { CONFLICTING } from "../../chain/credential";
import { FilterOps, Loader } from "../../chain/filter-ops";
import { Verdict } from "../../chain/verdict";
import { Wake } from "../../chain/wake";
import { bindingFault } from "../../credentials/binding";
import { templatedHeaders, templateFailure } from "../../credentials/templates";
import { ServiceCall } from "../../ext-authz/service-call";
import { Algorithm, JwtFlag, KeyOrigin } from "../../format/filters";
import { Outcome } from "../../format/outcome";
import { Kind } from "../../format/program";
import { RpcCode, TOKEN_EXTENSION } from "../../format/service";
import { Fault } from "../../format/token-fault";
import { LogLevel, log, nowInMilliseconds } from "../../host/plugin";
import { enterSideArena, freeRegion, leaveSideArena } from "../../memory/arena";
import { exhausted } from "../../memory/budget";
import { Buffer } from "../../memory/buffer";
import { indexOfByte, NOT_FOUND } from "../../memory/search";
import { EMPTY, literal, MISSING, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { Counters, FilterEvent } from "../../metrics/counters";
import { METADATA, requestProperty } from "../../request/properties";
import { Request } from "../../request/request";
import { Char } from "../../wire/ascii";
import { findToken, keepToken } from "./cache";
import { challenge } from "./challenge";
import { Claims } from "./claims";
import { JwtFilter } from "./filter";
import { receiveKeys } from "./key-source";
import { tokenIn } from "./lookup";
import { checkSignature } from "./signature";
import { Token } from "./token";

const TOKEN = literal(TOKEN_EXTENSION);
const JWT_AUTHN = literal("envoy.filters.http.jwt_authn");

function copyToken(request: Request, token: Token): void {
  const copy = Token.parse(token.filter, token.text);
  // Only an exhausted budget could spoil it, and that ends the request.
  if (!copy.fault) copy.claims.setAuth(request);
}

/** Once for each filter of a worker. */
function warnOfIdToken(filter: JwtFilter): void {
  const out = Buffer.create().text("celgate's filter ").append(filter.name);
  out.text(
    " has let in an ID token; write `idTokens: refuse`, or `idTokens: accept` if that is meant",
  );
  log(LogLevel.Warn, out.bytes);
  filter.flags |= JwtFlag.AcceptIdTokens;
}

function accept(
  run: ChainRun,
  filter: JwtFilter,
  claims: Claims,
  token: Token | null,
  scopes: Vector<Slice>,
  now: i64,
): Verdict {
  let fault = claims.faultAt(f64(now) / 1000);
  if (!fault && run.resource && !claims.isMeantFor(run.resource)) fault = Fault.Audience;
  if (!fault && claims.binding) fault = bindingFault(run.request, claims.binding);
  if (!fault && !claims.hasScopes(scopes)) fault = Fault.InsufficientScope;
  if (fault) return challenge(run.request, filter, fault, scopes);
  if (claims.isIdToken && !filter.has(JwtFlag.AcceptIdTokens)) warnOfIdToken(filter);
  if (filter.has(JwtFlag.RemoveToken)) filter.place.remove(run.request, run.edits);
  const settings = filter.injected;
  if (settings && token) {
    const headers = templatedHeaders(run.request, settings, token.templateData);
    if (!headers) return templateFailure();
    run.edits.setAll(headers);
  }
  filter.place.keepPrivate(run.edits.response);
  if (claims.setAuthIfUnset(run.request, filter.name) && token) run.borrow<Token>(token, copyToken);
  return Verdict.create(Outcome.Allow);
}

/** The claims of a token that Envoy has verified. */
function payloadOf(request: Request, filter: JwtFilter): Value | null {
  const verified = decodeMap(requestProperty(request, METADATA), Encoding.Struct).field(JWT_AUTHN);
  return verified ? collectionOf(verified).field(filter.keys.text) : null;
}

function hasCredential(request: Request, filter: JwtFilter): bool {
  if (filter.keys.origin === KeyOrigin.Envoy) return payloadOf(request, filter) !== null;
  return tokenIn(request, filter) !== MISSING;
}

function checkMetadata(run: ChainRun, filter: JwtFilter, scopes: Vector<Slice>, now: i64): Verdict {
  const payload = payloadOf(run.request, filter);
  if (!payload || payload.kind !== Kind.Map)
    return challenge(run.request, filter, Fault.NoToken, scopes);
  return accept(run, filter, Claims.check(filter, collectionOf(payload), EMPTY), null, scopes, now);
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
  run: ChainRun,
  filter: JwtFilter,
  text: Slice,
  scopes: Vector<Slice>,
  now: i64,
  wake: Wake | null,
): Verdict | null {
  if (sizeOf(text) === 0 || indexOfByte(text, Char.Space) !== NOT_FOUND)
    return challenge(run.request, filter, Fault.MalformedRequest, scopes);
  run.copyCachedIdentity();
  const outer = enterSideArena();
  const token = Token.parse(filter, text);
  token.region = leaveSideArena(outer);
  const call = wake && token.needsService ? ServiceCall.endedBy(run, wake) : null;
  const fault = exhausted() ? Fault.Malformed : verify(token, call, now);
  if (!fault && !exhausted()) {
    keepToken(filter.keys.generation, token);
    return accept(run, filter, token.claims, token, scopes, now);
  }
  const needsService = token.needsService;
  freeRegion(token.region);
  if (needsService) {
    const asks = !call && fault === Fault.KeysUnavailable;
    return asks && ServiceCall.send(run, filter.service, filter.serviceExtensions.plus(TOKEN, text))
      ? null
      : challenge(run.request, filter, fault, scopes);
  }
  const lacksKey = fault === Fault.UnknownKey || fault === Fault.KeysUnavailable;
  if (!lacksKey || wake || !filter.keys.demand(now))
    return challenge(run.request, filter, fault, scopes);
  return run.awaitSignal(filter.keys);
}

/** Checks the request's token. Null if it must wait for keys or our service, and then it is called again. */
function checkJwt(run: ChainRun, filter: JwtFilter, wake: Wake | null): Verdict | null {
  const scopes = run.use.scopes;
  const source = filter.keys;
  if (source.origin === KeyOrigin.Envoy)
    return checkMetadata(run, filter, scopes, nowInMilliseconds());
  const text = tokenIn(run.request, filter);
  if (text === MISSING) return challenge(run.request, filter, Fault.NoToken, scopes);
  if (text === CONFLICTING) {
    const verdict = challenge(run.request, filter, Fault.MalformedRequest, scopes);
    verdict.final = true;
    return verdict;
  }
  return checkToken(run, filter, text, scopes, wake);
}

function checkToken(
  run: ChainRun,
  filter: JwtFilter,
  text: Slice,
  scopes: Vector<Slice>,
  wake: Wake | null,
): Verdict | null {
  const now = nowInMilliseconds();
  const cached = findToken(filter.keys.generation, text);
  const hit =
    cached !== null &&
    (cached.needsService ? cached.isLeasedAt(now) : now < filter.keys.usableUntil);
  if (!wake) filter.counters.count(hit ? FilterEvent.CacheHit : FilterEvent.CacheMiss);
  return cached && hit
    ? accept(run, filter, cached.claims, cached, scopes, now)
    : checkNewToken(run, filter, text, scopes, now, wake);
}

export const JWT: FilterOps<JwtFilter> = {
  read: (loader: Loader, counters: Counters): JwtFilter => JwtFilter.read(loader, counters),
  start: (run: ChainRun, filter: JwtFilter): Verdict | null => checkJwt(run, filter, null),
  resume: (run: ChainRun, filter: JwtFilter, wake: Wake): Verdict | null =>
    checkJwt(run, filter, wake),
  hasCredential,
  checkToken,
  tick: (filter: JwtFilter): void => filter.keys.refreshIfDue(),
  receive: receiveKeys,
  dispose: (filter: JwtFilter): void => filter.keys.dispose(),
};
