// What happens to every request before a rule sees it.

import { HeaderRole } from "../format/bundle";
import { Outcome } from "../format/outcome";
import { HeaderMap, readHeaders, removeHeader, setHeader } from "../host/stream";
import { Buffer } from "../memory/buffer";
import { afterSeparator, beforeSeparator, indexOfByte, NOT_FOUND } from "../memory/search";
import { equalsAscii, literal, peekAt, sizeOf } from "../memory/slice";
import { holdsSeveralCredentials } from "../request/authorization";
import { isMethodOverride } from "../request/method";
import { hasDotSegment, withoutQuery } from "../request/path";
import { Request } from "../request/request";
import { Char, lowerCase, trimBlanks } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { HeaderRoles } from "./header-roles";
import { Policy } from "./policy";
import { noteEditOnArrival } from "./route";

const CONNECTION = literal("connection");

function checkTarget(request: Request): Outcome {
  if (request.hasOnePathReading || equalsAscii(request.target, "*")) return Outcome.Allow;
  const path = withoutQuery(request.target);
  if (peekAt(path, 0) !== Char.Slash || indexOfByte(path, Char.Hash) !== NOT_FOUND)
    return Outcome.MalformedPath;
  return hasDotSegment(path) ? Outcome.DotSegment : Outcome.Allow;
}

/** Moves the header at this position, and its repeats, to where only a service can be shown them. */
function setAside(request: Request, first: i32): void {
  const headers = request.headers;
  const name = headers.nameAt(first);
  let removed = request.removed;
  if (!removed) removed = HeaderList.create();
  for (let at = first; at !== NOT_FOUND; at = headers.indexOf(name, at + 1))
    removed.add(name, headers.valueAt(at));
  request.removed = removed;
  headers.remove(name);
}

/**
 * A further proxy drops the headers that `connection` names, so it must name none that the upstream relies
 * on. Envoy leaves `connection` only on an upgrade. Returns false if the host refuses.
 */
function trimConnection(roles: HeaderRoles, request: Request): bool {
  const first = request.headers.indexOf(CONNECTION);
  if (first === NOT_FOUND) return true;
  const kept = Buffer.create();
  let found = false;
  for (
    let rest = request.headers.joinFrom(first);
    sizeOf(rest) > 0;
    rest = afterSeparator(rest, Char.Comma)
  ) {
    const option = trimBlanks(beforeSeparator(rest, Char.Comma));
    if (roles.isReserved(lowerCase(option))) found = true;
    else kept.text(kept.size ? ", " : "").append(option);
  }
  if (!found) return true;
  request.headers.set(CONNECTION, kept.bytes);
  noteEditOnArrival(request, roles.roleOf(CONNECTION));
  return setHeader(HeaderMap.Request, CONNECTION, kept.bytes);
}

/** Some servers merge trailers into the headers. Returns false if the host refuses. */
export function admitTrailers(policy: Policy): bool {
  const trailers = HeaderList.fromPairs(readHeaders(HeaderMap.RequestTrailers));
  for (let i = 0; trailers && i < trailers.length; i++) {
    const name = trailers.nameAt(i);
    const isUnwanted =
      policy.headerRoles.isReserved(name) || (policy.guardsAmbiguity && isMethodOverride(name));
    if (isUnwanted && !removeHeader(HeaderMap.RequestTrailers, name)) return false;
  }
  return trailers !== null;
}

/** Removes identity headers, and returns Allow if the rules may go on to decide. */
export function admit(policy: Policy, request: Request): Outcome {
  const headers = request.headers;
  const roles = policy.headerRoles;
  for (
    let i = headers.indexOfSize(roles.sizes, 0);
    i !== NOT_FOUND;
    i = headers.indexOfSize(roles.sizes, i + 1)
  ) {
    const name = headers.nameAt(i);
    if (!roles.mayHaveRole(name)) continue;
    const role = roles.roleOf(name);
    if (
      role & HeaderRole.Credential &&
      headers.mayRepeat(i) &&
      headers.indexOf(name, i + 1) !== NOT_FOUND
    )
      return Outcome.RepeatedCredential;
    if (role & HeaderRole.Authorization && holdsSeveralCredentials(headers.valueAt(i)))
      return Outcome.RepeatedCredential;
    if (role & HeaderRole.Identity) {
      if (!removeHeader(HeaderMap.Request, name)) return Outcome.HostFailure;
      noteEditOnArrival(request, role);
      setAside(request, i);
      i--;
    }
  }
  if (roles.vouchesForAny && !trimConnection(roles, request)) return Outcome.HostFailure;
  return policy.guardsAmbiguity ? checkTarget(request) : Outcome.Allow;
}
