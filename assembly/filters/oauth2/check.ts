import { Collection } from "../../cel/collection";
import { FilterUse, InsteadOfRedirect } from "../../chain/chain";
import { ChainRun } from "../../chain/chain-run";
import { EVERY_READING, readingsWhere } from "../../chain/conditions";
import { Verdict } from "../../chain/verdict";
import { templatedHeaders, templateFailure } from "../../credentials/templates";
import { CheckResponse } from "../../ext-authz/check-response";
import { failClosed } from "../../ext-authz/failures";
import { ServiceCall } from "../../ext-authz/service-call";
import { HttpStatus } from "../../format/http-status";
import { Outcome } from "../../format/outcome";
import { NO_REDIRECT_EXTENSION, RpcCode } from "../../format/service";
import { Buffer } from "../../memory/buffer";
import { EMPTY, literal, MISSING } from "../../memory/slice";
import { FilterEvent } from "../../metrics/counters";
import { Response } from "../../policy/response";
import { isValidHeaderValue } from "../../wire/header-list";
import { checkToken } from "../jwt/check";
import { JwtFilter } from "../jwt/filter";
import { OAuth2Filter } from "./filter";
import { Grant } from "./grant";
import { findLease, keepLease, leaseKey, sessionOf } from "./leases";

const AUTHORIZATION = literal("authorization");
const NO_REDIRECT = literal(NO_REDIRECT_EXTENSION);

/** Gives `auth` its own copy of a leased grant. Due before the request pauses. */
export function stopBorrowingGrant(run: ChainRun): void {
  const grant = run.borrowedGrant;
  if (!grant) return;
  run.borrowedGrant = null;
  const identity = grant.copy().identity;
  if (identity) identity.setAuth(run.request);
}

/** Null while the JWT filter that checks the access token waits. */
function accept(run: ChainRun, use: FilterUse, grant: Grant): Verdict | null {
  const filter = changetype<OAuth2Filter>(use.filter);
  const identity = grant.identity;
  if (!identity || !isValidHeaderValue(grant.accessToken)) return failClosed(filter.service);
  const settings = filter.injected;
  const injected = settings ? templatedHeaders(run.request, settings, grant.templateData) : null;
  if (settings && !injected) return templateFailure();
  const delegate = use.delegate;
  if (delegate) {
    const jwt = changetype<JwtFilter>(delegate.filter);
    const verdict = checkToken(run, jwt, grant.accessToken, delegate.scopes);
    if (!verdict && !run.grant) run.grant = grant.copy();
    if (!verdict || !verdict.allows) return verdict;
  }
  if (filter.forwardsAccessToken)
    run.edits.set(AUTHORIZATION, Buffer.create().text("Bearer ").append(grant.accessToken).bytes);
  if (injected) run.edits.setAll(injected);
  if (identity.setAuthIfUnset(run.request, filter.name)) run.borrowedGrant = grant;
  return Verdict.create(Outcome.Allow);
}

/** Its nested filters can let a request in, so it applies only if it does in every reading. */
function insteadOfRedirect(run: ChainRun, use: FilterUse): InsteadOfRedirect | null {
  const instead = use.insteadOfRedirect;
  return instead && readingsWhere(run.request, instead.when) === EVERY_READING ? instead : null;
}

function withoutLogin(instead: InsteadOfRedirect): Verdict {
  const verdict = Verdict.create(Outcome.FilterDenied, Response.create(instead.status));
  verdict.nested = instead.chain;
  return verdict;
}

function refusalOf(run: ChainRun, use: FilterUse, call: ServiceCall): Verdict {
  const response = call.response;
  if (!response || call.refusedWith(RpcCode.Ok))
    return failClosed(changetype<OAuth2Filter>(use.filter).service);
  const needsLogin = call.refusedWith(RpcCode.Unauthenticated);
  const instead = needsLogin ? insteadOfRedirect(run, use) : null;
  if (instead) return withoutLogin(instead);
  const reply = response.denial(HttpStatus.Forbidden);
  const failed = call.refusedWith(RpcCode.Unavailable);
  const verdict = Verdict.create(failed ? Outcome.FilterError : Outcome.FilterDenied, reply);
  verdict.noCredential = needsLogin && reply.status === HttpStatus.Unauthorized;
  return verdict;
}

/** Null if the request must wait. It then comes here once more. */
export function checkOAuth2(run: ChainRun, use: FilterUse): Verdict | null {
  const pending = run.grant;
  if (pending) return accept(run, use, pending);
  const filter = changetype<OAuth2Filter>(use.filter);
  const session = sessionOf(run.request, filter);
  const key = leaseKey(run.request, filter, session, use.contextExtensions);
  const call = ServiceCall.take(run);
  if (call) {
    if (!call.grant) return refusalOf(run, use, call);
    keepLease(filter, key, session, call);
    changetype<CheckResponse>(call.response).editResponse(run);
    return accept(
      run,
      use,
      Grant.parse(changetype<Collection>(call.grant), filter.injected !== null),
    );
  }
  const leased = findLease(filter, key);
  filter.counters.count(leased ? FilterEvent.CacheHit : FilterEvent.CacheMiss);
  if (leased) return accept(run, use, leased);
  const instead = insteadOfRedirect(run, use);
  if (instead && session === MISSING) return withoutLogin(instead);
  const extensions = instead
    ? use.contextExtensions.plus(NO_REDIRECT, EMPTY)
    : use.contextExtensions;
  return ServiceCall.send(run, filter.service, extensions) ? null : failClosed(filter.service);
}
