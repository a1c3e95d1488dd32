// What happens to every request before a rule sees it.

import { HeaderRole } from "../format/bundle";
import { Outcome } from "../format/outcome";
import { HeaderMap, removeHeader } from "../host/stream";
import { indexOfByte, NOT_FOUND, peekAt, spells } from "../memory/slice";
import { holdsSeveralCredentials } from "../request/authorization";
import { hasDotSegment, withoutQuery } from "../request/path";
import { Request } from "../request/request";
import { Char } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { Policy } from "./policy";

function checkTarget(request: Request): Outcome {
  if (request.ordinary || spells(request.target, "*")) return Outcome.Allow;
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
      setAside(request, i);
      i--;
    }
  }
  return policy.guardsAmbiguity ? checkTarget(request) : Outcome.Allow;
}
