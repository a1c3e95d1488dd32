import { Collection, collectionOf } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { ChainRun } from "../chain/chain-run";
import { isAmong } from "../credentials/claims";
import { AuthField } from "../format/attributes";
import { create } from "../memory/arena";
import { exhausted, spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { byteAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Rule } from "../policy/rule";
import { Auth, authValue, isAuthenticated } from "../request/auth";
import { Char, isOneOf } from "../wire/ascii";
import { Probe } from "./probe";

// Finds the scopes with which a refused call would get in. It watches which scopes the rules look for, and
// tries those, fewest first.

/** Sets of scopes that are tried for one refusal. */
const MAX_TRIES = 256;
const MAX_SCOPE_BYTES = 256;

/** The caller's scopes and some more. It notes each scope that is looked up. */
@unmanaged
class WatchedScopes extends Collection {
  added: Vector<Slice>;
  sought: Vector<Slice>;
  /** Those that were sought before the last one was added. */
  soughtBefore: Vector<Slice>;

  static create(
    held: Collection,
    added: Vector<Slice>,
    soughtBefore: Vector<Slice>,
  ): WatchedScopes {
    const scopes = create<WatchedScopes>();
    scopes.items = Vector.create<Value>(held.size + added.length);
    for (let i = 0; i < held.size; i++) scopes.push(held.at(i));
    for (let i = 0; i < added.length; i++) scopes.push(stringValue(added.at(i)));
    scopes.added = added;
    scopes.sought = Vector.create<Slice>();
    scopes.soughtBefore = soughtBefore;
    scopes.spelling = (scope: Slice, list: Collection): Slice => {
      const sought = changetype<WatchedScopes>(list).sought;
      if (spend(sought.length) && !isAmong(scope, sought)) sought.push(scope);
      return scope;
    };
    return scopes;
  }
}

/** RFC 6749's `scope-token`. A rule may look up a text that the client chose. */
function isScope(text: Slice): bool {
  for (let at = 0; at < sizeOf(text); at++) {
    const byte = byteAt(text, at);
    if (byte <= Char.Space || byte >= Char.Delete || isOneOf(byte, '"\\')) return false;
  }
  return sizeOf(text) > 0 && sizeOf(text) <= MAX_SCOPE_BYTES;
}

function plus(scopes: Vector<Slice>, scope: Slice): Vector<Slice> {
  const more = Vector.create<Slice>(scopes.length + 1);
  for (let i = 0; i < scopes.length; i++) more.push(scopes.at(i));
  more.push(scope);
  return more;
}

function holds(scopes: Collection, scope: Slice): bool {
  return scopes.find(stringValue(scope)) !== NOT_FOUND;
}

/** The added scopes, after those that the caller has and the rules looked for. Some clients keep no others. */
function namedBy(scopes: WatchedScopes, held: Collection): Vector<Slice> {
  const named = Vector.create<Slice>();
  for (let i = 0; i < scopes.sought.length; i++) {
    const scope = scopes.sought.at(i);
    if (isScope(scope) && holds(held, scope)) named.push(scope);
  }
  for (let i = 0; i < scopes.added.length; i++) named.push(scopes.added.at(i));
  return named;
}

function search(probe: Probe, auth: Auth, held: Collection): Vector<Slice> | null {
  const queue = Vector.create<WatchedScopes>();
  queue.push(WatchedScopes.create(held, Vector.create<Slice>(0), Vector.create<Slice>(0)));
  let found: WatchedScopes | null = null;
  for (let next = 0; next < queue.length && !exhausted(); next++) {
    const scopes = queue.at(next);
    if (found && found.added.length < scopes.added.length) break;
    auth.set(AuthField.Scopes, scopes.asList());
    if (probe.mayGetIn()) {
      if (next === 0) return null;
      // A rule for this call asks for less than one that lets every call in.
      if (changetype<Rule>(probe.rule).readsBody) return namedBy(scopes, held);
      if (!found) found = scopes;
      continue;
    }
    for (let i = 0; i < scopes.sought.length && queue.length < MAX_TRIES; i++) {
      const scope = scopes.sought.at(i);
      if (isScope(scope) && !holds(held, scope) && !isAmong(scope, scopes.soughtBefore))
        queue.push(WatchedScopes.create(held, plus(scopes.added, scope), scopes.sought));
    }
  }
  return found ? namedBy(found, held) : null;
}

/** Null if no scope would help, or if the caller has no token that could get one. */
export function scopesNeeded(run: ChainRun): Vector<Slice> | null {
  const caller = run.request.callers;
  const auth = isAuthenticated(run.request.auth) || !caller ? run.request.auth : caller.auth;
  if (!auth || !isAuthenticated(auth) || !auth.get(AuthField.Audiences)) return null;
  const probe = Probe.of(run);
  probe.auth = auth;
  const held = authValue(auth, AuthField.Scopes);
  const needed = search(probe, auth, collectionOf(held));
  auth.set(AuthField.Scopes, held);
  return needed;
}
