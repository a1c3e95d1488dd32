import { collectionOf } from "../cel/collection";
import { stringValue, Value } from "../cel/value";
import { AuthField } from "../format/attributes";
import { NOT_FOUND } from "../memory/search";
import { Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { authOf, Request } from "../request/request";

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
