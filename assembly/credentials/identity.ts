import { collectionOf } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { AuthField } from "../format/attributes";
import { NOT_FOUND } from "../memory/search";
import { peekAt, Slice, sizeOf, startsWith } from "../memory/slice";
import { Vector } from "../memory/vector";
import { authOf, Request } from "../request/request";
import { Char } from "../wire/ascii";

/** Who a token or a key says that the client is. */
@unmanaged
export class Identity {
  subject: Value | null;
  claims: Value;
  /** A list of strings, as are the audiences. */
  scopes: Value;
  audiences: Value | null;
  outer: Value | null;

  hasScopes(required: Vector<Slice>): bool {
    for (let i = 0; i < required.length; i++) {
      if (collectionOf(this.scopes).find(stringValue(required.at(i))) === NOT_FOUND) return false;
    }
    return true;
  }

  /** Whether `aud` holds the MCP server's resource, with a trailing slash or without. Any will do if that is empty. */
  isMeantFor(resource: Slice): bool {
    const audiences = this.audiences;
    for (let i = 0; resource && audiences && i < collectionOf(audiences).size; i++) {
      const own = collectionOf(audiences).at(i).bytes;
      const hasSlash = peekAt(own, sizeOf(resource)) === Char.Slash;
      if (startsWith(own, resource) && sizeOf(own) === sizeOf(resource) + i32(hasSlash))
        return true;
    }
    return !resource;
  }

  /** Points `auth` at this identity, whatever it held. */
  setAuth(request: Request): void {
    const auth = authOf(request);
    auth.set(AuthField.Subject, this.subject);
    auth.set(AuthField.Claims, this.claims);
    auth.set(AuthField.Scopes, this.scopes);
    auth.set(AuthField.Audiences, this.audiences);
    auth.set(AuthField.Outer, this.outer);
  }

  /** The first filter that authenticates owns `auth`. Returns whether that is this one. */
  setAuthIfUnset(request: Request, filter: Slice): bool {
    if (authOf(request).get(AuthField.Filter)) return false;
    authOf(request).set(AuthField.Filter, stringValue(filter));
    this.setAuth(request);
    return true;
  }
}
