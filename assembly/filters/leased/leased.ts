// `basic` and `introspect`: our service checks a password or an opaque token, and grants a lease on it.

import { collectionOf } from "../../cel/collection";
import { ChainRun } from "../../chain/chain-run";
import { CONFLICTING, Credential } from "../../chain/credential";
import { Filter } from "../../chain/filter";
import { FilterOps, Loader } from "../../chain/filter-ops";
import { Verdict } from "../../chain/verdict";
import { Wake } from "../../chain/wake";
import { refuseToken } from "../../credentials/bearer";
import { admitProofScheme, bindingFault, bindingOf } from "../../credentials/binding";
import { newGeneration } from "../../credentials/cache";
import { copyGrant, Grant } from "../../credentials/grant";
import { findLease, keepLease } from "../../credentials/leases";
import { failClosed } from "../../ext-authz/failures";
import { GrpcService } from "../../ext-authz/service";
import { ServiceCall } from "../../ext-authz/service-call";
import { MAX_TOKEN_BYTES } from "../../format/limits";
import { Outcome } from "../../format/outcome";
import { RpcCode, TOKEN_EXTENSION } from "../../format/service";
import { Fault } from "../../format/token-fault";
import { create } from "../../memory/arena";
import { containsByte } from "../../memory/search";
import { after, hashBytes, literal, MISSING, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { FilterEvent } from "../../metrics/counters";
import { Response } from "../../policy/response";
import { Request } from "../../request/request";
import { Char } from "../../wire/ascii";
import { HeaderList, isValidHeaderValue } from "../../wire/header-list";
import { isValidUtf8 } from "../../wire/utf8";

const TOKEN = literal(TOKEN_EXTENSION);
/** A long token ends in its signature or is random throughout, so its end is as good a hash as all of it. */
const HASHED_BYTES = 96;

@unmanaged
class LeasedFilter extends Filter {
  service: GrpcService;
  extensions: HeaderList;
  /** What the lease cache knows it by. */
  generation: u32;
  /** For a password. A token gets RFC 6750's answers instead, from the next two. */
  refusal: Response | null;
  realm: Slice;
  upstreamBindings: Vector<Slice>;

  static read(loader: Loader): LeasedFilter {
    const reader = loader.reader;
    const program = loader.program;
    const filter = create<LeasedFilter>();
    filter.credential = Credential.read(reader, program);
    filter.service = GrpcService.read(loader);
    filter.extensions = program.headers(reader);
    filter.generation = newGeneration();
    if (reader.flag()) filter.refusal = Response.read(reader, program);
    else {
      filter.realm = program.text(reader);
      if (!isValidHeaderValue(filter.realm)) reader.fail();
      filter.upstreamBindings = program.texts(reader);
      admitProofScheme(filter.place, filter.upstreamBindings);
    }
    return filter;
  }

  get place(): Credential {
    return changetype<Credential>(this.credential);
  }
}

function hashOf(text: Slice): u32 {
  return hashBytes(after(text, max(sizeOf(text) - HASHED_BYTES, 0)));
}

function refuse(run: ChainRun, filter: LeasedFilter, fault: Fault): Verdict {
  if (!filter.refusal) return refuseToken(filter.realm, fault, run.use.scopes);
  const verdict = Verdict.create(Outcome.FilterDenied, filter.refusal);
  verdict.noCredential = fault === Fault.NoToken;
  return verdict;
}

function accept(run: ChainRun, filter: LeasedFilter, grant: Grant): Verdict {
  const identity = grant.identity;
  if (!identity) return failClosed(filter.service);
  const binding = filter.refusal
    ? 0
    : bindingOf(collectionOf(identity.claims), filter.upstreamBindings);
  let fault = binding ? bindingFault(run.request, binding) : Fault.None;
  if (!fault && !filter.refusal && !identity.isMeantFor(run.resource)) fault = Fault.Audience;
  if (!fault && !identity.hasScopes(run.use.scopes)) fault = Fault.InsufficientScope;
  if (fault) return refuse(run, filter, fault);
  filter.place.keepPrivate(run.edits.response);
  if (identity.setAuthIfUnset(run.request, filter.name)) run.borrow(grant, copyGrant);
  return Verdict.create(Outcome.Allow);
}

function start(run: ChainRun, filter: LeasedFilter): Verdict | null {
  const text = filter.place.find(run.request);
  if (text === MISSING) return refuse(run, filter, Fault.NoToken);
  if (text === CONFLICTING) return Verdict.abort(Outcome.RepeatedCredential);
  const leased = findLease(filter.generation, hashOf(text), text);
  filter.counters.count(leased ? FilterEvent.CacheHit : FilterEvent.CacheMiss);
  if (leased) return accept(run, filter, leased);
  if (sizeOf(text) === 0 || containsByte(text, Char.Space))
    return refuse(run, filter, Fault.MalformedRequest);
  // gRPC would send other bytes as `!`, and so ask about another credential.
  if (sizeOf(text) > MAX_TOKEN_BYTES || !isValidUtf8(text))
    return refuse(run, filter, Fault.Malformed);
  const isSent = ServiceCall.send(run, filter.service, filter.extensions.plus(TOKEN, text));
  return isSent ? null : failClosed(filter.service);
}

function resume(run: ChainRun, filter: LeasedFilter, wake: Wake): Verdict | null {
  const call = ServiceCall.endedBy(run, wake);
  const response = call.response;
  const fields = call.grant;
  if (fields) {
    const text = filter.place.find(run.request);
    keepLease(filter.generation, hashOf(text), text, call, false);
    return accept(run, filter, Grant.parse(fields, false));
  }
  if (call.refusedWith(RpcCode.Unauthenticated)) return refuse(run, filter, Fault.Inactive);
  if (!response || !call.refusedWith(RpcCode.Unavailable)) return failClosed(filter.service);
  return Verdict.create(Outcome.FilterError, response.denial(filter.service.statusOnError));
}

export const LEASED: FilterOps<LeasedFilter> = {
  read: (loader: Loader): LeasedFilter => LeasedFilter.read(loader),
  start,
  resume,
  hasCredential: (request: Request, filter: LeasedFilter): bool =>
    filter.place.find(request) !== MISSING,
};
