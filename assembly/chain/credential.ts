import { Program } from "../cel/program";
import { CredentialPlace } from "../format/filters";
import { create } from "../memory/arena";
import { NOT_FOUND } from "../memory/search";
import { after, byteAt, equal, literal, MISSING, peekAt, Slice, sizeOf } from "../memory/slice";
import { COOKIE, cookies, queryParameters } from "../request/parameters";
import { withoutDecodedParameter } from "../request/query-edits";
import { PATH, Request } from "../request/request";
import { Char, toLower, trimBlanks } from "../wire/ascii";
import { CACHE_CONTROL, HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { Edits } from "./edits";
import { AppendAction, ResponseEdits } from "./response-edits";

const PRIVATE = literal("private");

/** The request has two different credentials in the one place. */
export const CONFLICTING: Slice = 2;

/** The one value of this name. MISSING if there is none, and CONFLICTING if two differ. */
export function soleValue(list: HeaderList, name: Slice): Slice {
  const first = list.indexOf(name);
  if (first === NOT_FOUND) return MISSING;
  const value = list.valueAt(first);
  for (let at = first; at !== NOT_FOUND && list.mayRepeat(at); ) {
    at = list.indexOf(name, at + 1);
    if (at !== NOT_FOUND && !equal(list.valueAt(at), value)) return CONFLICTING;
  }
  return value;
}

function withoutPrefix(value: Slice, prefix: Slice): Slice {
  for (let i = 0; i < sizeOf(prefix); i++) {
    // Envoy trims a value, so `Bearer ` with no token arrives without its space.
    const byte = i === sizeOf(value) ? Char.Space : toLower(peekAt(value, i));
    if (byte !== byteAt(prefix, i)) return MISSING;
  }
  return trimBlanks(after(value, min(sizeOf(prefix), sizeOf(value))));
}

/** Where a filter finds its token or key. */
@unmanaged
export class Credential {
  place: CredentialPlace;
  name: Slice;
  /** In lower case, unless the filter reads tokens as Envoy does. */
  prefix: Slice;
  /** One that will do in its place. Empty if there is none. */
  otherPrefix: Slice;

  static read(reader: Reader, program: Program): Credential {
    const credential = create<Credential>();
    credential.place = reader.below(CredentialPlace.Query + 1);
    credential.name = program.text(reader);
    credential.prefix = program.text(reader);
    return credential;
  }

  /** The header that holds the credential. */
  get carrier(): Slice {
    if (this.place === CredentialPlace.Header) return this.name;
    return this.place === CredentialPlace.Cookie ? COOKIE : PATH;
  }

  hasPlaceOf(other: Credential): bool {
    return this.place === other.place && equal(this.name, other.name);
  }

  /** The credential with its prefix, or MISSING, or CONFLICTING. */
  valueIn(request: Request): Slice {
    let list = request.headers;
    if (this.place === CredentialPlace.Cookie) list = cookies(request);
    else if (this.place === CredentialPlace.Query) list = queryParameters(request);
    return soleValue(list, this.name);
  }

  /** What follows the prefix, which may be nothing; else MISSING or CONFLICTING. */
  find(request: Request): Slice {
    const value = this.valueIn(request);
    if (value === MISSING || value === CONFLICTING) return value;
    const rest = withoutPrefix(value, this.prefix);
    return rest === MISSING && this.otherPrefix ? withoutPrefix(value, this.otherPrefix) : rest;
  }

  /** Takes it off the request, unless it is a header that the policy has set. */
  removeClientCopy(request: Request, edits: Edits): void {
    if (this.place !== CredentialPlace.Header || !edits.hasTouched(this.name))
      this.remove(request, edits);
  }

  remove(request: Request, edits: Edits): void {
    if (this.place === CredentialPlace.Cookie) edits.removeCookies(this.name, MISSING);
    else if (this.place === CredentialPlace.Query)
      edits.set(PATH, withoutDecodedParameter(request.target, this.name));
    else edits.set(this.name, MISSING);
  }

  /** Keeps shared caches from serving a URL that holds an accepted credential (RFC 6750, 2.3). */
  keepPrivate(response: ResponseEdits): void {
    if (this.place === CredentialPlace.Query)
      response.add(CACHE_CONTROL, PRIVATE, AppendAction.AppendOrAdd);
  }
}
