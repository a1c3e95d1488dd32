// Grants that may be used again without asking the service, for all the filters of this worker.
import { Collection } from "../../cel/collection";
import { CONFLICTING, soleValue } from "../../chain/credential";
import { Cache } from "../../credentials/cache";
import { grantText, ServiceCall } from "../../ext-authz/service-call";
import { MAX_LEASE_CACHE_BYTES } from "../../format/limits";
import { GRANT_SESSION } from "../../format/service";
import { nowInMilliseconds } from "../../host/plugin";
import { enterSideArena, freeRegion, leaveSideArena } from "../../memory/arena";
import { exhausted } from "../../memory/budget";
import { Buffer } from "../../memory/buffer";
import {
  copyOf,
  EMPTY,
  equal,
  hashBytes,
  literal,
  MISSING,
  Slice,
  sizeOf,
} from "../../memory/slice";
import { cookies } from "../../request/parameters";
import { AUTHORITY, Request, SCHEME } from "../../request/request";
import { HeaderList } from "../../wire/header-list";
import { OAuth2Filter } from "./filter";
import { Grant } from "./grant";

const SESSION = literal(GRANT_SESSION);
const USUAL_KEY_BYTES = 192;

const leases = Cache.reserve(MAX_LEASE_CACHE_BYTES);

/** The id in the session cookie; else MISSING or CONFLICTING. Empty for a filter without sessions. */
export function sessionOf(request: Request, filter: OAuth2Filter): Slice {
  return sizeOf(filter.sessionCookie) ? soleValue(cookies(request), filter.sessionCookie) : EMPTY;
}

function addPart(key: Buffer, part: Slice): void {
  key.word(sizeOf(part)).append(part);
}

/** The credential, the origin and the arguments. MISSING if the request can have no lease. */
export function leaseKey(
  request: Request,
  filter: OAuth2Filter,
  session: Slice,
  extensions: HeaderList,
): Slice {
  if (session === MISSING || session === CONFLICTING) return MISSING;
  const key = Buffer.create(USUAL_KEY_BYTES);
  addPart(key, session);
  for (let i = 0; i < filter.credentialHeaders.length; i++) {
    const value = soleValue(request.headers, filter.credentialHeaders.at(i));
    if (value === CONFLICTING) return MISSING;
    addPart(key, value);
  }
  addPart(key, request.headers.get(SCHEME));
  addPart(key, request.headers.get(AUTHORITY));
  for (let i = 0; i < extensions.length; i++) addPart(key, extensions.valueAt(i));
  return exhausted() ? MISSING : key.bytes;
}

export function findLease(filter: OAuth2Filter, key: Slice): Grant | null {
  if (key === MISSING) return null;
  const found = leases.find(filter.generation, hashBytes(key), key);
  return found && found.isLeasedAt(nowInMilliseconds()) ? changetype<Grant>(found) : null;
}

/** The service names the session that it accepted, in case it reads cookies otherwise than we do. */
export function keepLease(
  filter: OAuth2Filter,
  key: Slice,
  session: Slice,
  call: ServiceCall,
): void {
  const fields = changetype<Collection>(call.grant);
  const now = nowInMilliseconds();
  if (key === MISSING || call.leasedUntil <= now || !equal(grantText(fields, SESSION), session))
    return;
  const outer = enterSideArena();
  const grant = Grant.parse(fields, filter.injected !== null);
  grant.text = copyOf(key);
  grant.region = leaveSideArena(outer);
  grant.leasedFrom = call.sentAt;
  grant.leasedUntil = call.leasedUntil;
  leases.dropLapsed(now);
  if (exhausted()) freeRegion(grant.region);
  else leases.keep(filter.generation, hashBytes(key), grant);
}
