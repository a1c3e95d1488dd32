// Says who the caller is, by the filters of `authenticate`.

import { collectionOf } from "../cel/collection";
import { stringValue } from "../cel/value";
import { AuthField } from "../format/attributes";
import { Outcome } from "../format/outcome";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { authValue, Caller, isAuthenticated } from "../request/auth";
import { authOf } from "../request/request";
import { ChainRun, Established, Phase } from "./chain-run";
import { EVERY_READING } from "./conditions";
import { Filter } from "./filter";
import { opsOf } from "./filter-ops";
import { endFilter, preferredDenial, startFilter } from "./filter-run";
import { Position } from "./position";
import { Verdict } from "./verdict";

/** Goes to the first filter of an authenticator. */
export function enterAuthenticator(run: ChainRun, number: i32, phase: Phase): void {
  run.phase = phase;
  run.position = Position.create(run.plan.authenticators.at(number - 1), EVERY_READING, null);
  run.position.branch = 0;
  run.request.authenticator = number;
  run.request.auth = null;
}

function readsSamePlace(a: Filter, b: Filter): bool {
  const first = a.credential;
  const second = b.credential;
  return first !== null && second !== null && first.hasPlaceOf(second);
}

/** The first filter that finds a credential decides, together with those that read the same place. */
function hasSay(run: ChainRun, filter: Filter): bool {
  const hasCredential = opsOf(filter).hasCredential;
  const finder = run.position.finder;
  if (finder && !readsSamePlace(finder, filter)) return false;
  return hasCredential !== null && hasCredential(run.request, filter);
}

/** `filter` has accepted the caller's credential, or is null if there was none. */
function establish(run: ChainRun, filter: Filter | null): Verdict {
  const request = run.request;
  const caller = create<Caller>();
  caller.authenticator = request.authenticator;
  caller.auth = request.auth;
  caller.next = request.callers;
  request.callers = caller;
  // A lone filter leaves no credential unverified, unless it has found none where one seems to be.
  if (!filter || run.position.current.branches.length > 1)
    run.evidence.addOptional(run.position.current);
  run.edits.recent.length = 0;
  if (filter) {
    const established = create<Established>();
    established.filter = filter;
    established.auth = authOf(request);
    established.next = run.established;
    run.established = established;
    run.evidence.addVoucher(filter);
  }
  return Verdict.create(Outcome.Allow);
}

/** Allows once the identity is established, even as that of nobody. Null if the request must wait. */
export function authenticate(run: ChainRun, answered: Verdict | null): Verdict | null {
  const position = run.position;
  let verdict = answered;
  for (; position.branch < position.current.branches.length && !exhausted(); position.branch++) {
    const filter = run.use.filter;
    if (!verdict && !hasSay(run, filter)) continue;
    position.finder = filter;
    if (!verdict) verdict = startFilter(run);
    if (!verdict) return null;
    endFilter(run, verdict);
    if (verdict.allows) return establish(run, filter);
    if (verdict.final) return verdict;
    position.denial = preferredDenial(position.denial, verdict);
    verdict = null;
  }
  return position.denial ? position.denial : establish(run, null);
}

/** The allow of a filter that has authenticated the caller already, if that has the scopes which are now asked for. */
export function earlierAllow(run: ChainRun): Verdict | null {
  const use = run.use;
  let established = run.established;
  while (established && established.filter !== use.filter) established = established.next;
  if (!established) return null;
  const granted = collectionOf(authValue(established.auth, AuthField.Scopes));
  for (let i = 0; i < use.scopes.length; i++)
    if (granted.find(stringValue(use.scopes.at(i))) === NOT_FOUND) return null;
  if (!isAuthenticated(run.request.auth)) {
    established.auth.set(AuthField.Metadata, authOf(run.request).get(AuthField.Metadata));
    run.request.auth = established.auth;
  }
  return Verdict.create(Outcome.Allow);
}
