import { Collection } from "../cel/collection";
import { NO_SUCH_KEY } from "../cel/errors";
import { boolValue, Value } from "../cel/value";
import { AUTH_FIELDS, AuthField } from "../format/attributes";
import { allocateZeroed } from "../memory/arena";

/** A value, or none, for each `AuthField`. */
@unmanaged
export class Auth {
  static create(): Auth {
    return changetype<Auth>(allocateZeroed(AUTH_FIELDS * sizeof<Value>()));
  }

  copy(): Auth {
    const copy = Auth.create();
    for (let field = 0; field < AUTH_FIELDS; field++) copy.set(field, this.get(field));
    return copy;
  }

  get(field: AuthField): Value | null {
    return load<Value | null>(changetype<usize>(this) + field * sizeof<Value>());
  }

  set(field: AuthField, value: Value | null): void {
    store<Value | null>(changetype<usize>(this) + field * sizeof<Value>(), value);
  }
}

export function isAuthenticated(auth: Auth | null): bool {
  return auth !== null && auth.get(AuthField.Filter) !== null;
}

/** What one list of `authenticate` has made of the caller, in a list of those. */
@unmanaged
export class Caller {
  /** The list's number, from 1. */
  authenticator: i32;
  /** Null for a caller with no credential. */
  auth: Auth | null;
  next: Caller | null;
}

/** The lists and maps are empty until a filter fills them; the rest are absent. */
export function authValue(auth: Auth | null, field: AuthField): Value {
  if (field === AuthField.Authenticated) return boolValue(isAuthenticated(auth));
  const value = auth ? auth.get(field) : null;
  if (value) return value;
  if (field === AuthField.Scopes || field === AuthField.Audiences)
    return Collection.list().asList();
  return field === AuthField.Metadata || field === AuthField.Claims
    ? Collection.map().asMap()
    : NO_SUCH_KEY;
}
