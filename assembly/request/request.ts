import { View } from "../format/attributes";
import { MAX_OTHER_METHODS, PathReading, RepeatReading } from "../format/readings";
import { allocateZeroed } from "../memory/arena";
import { spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import { between, EMPTY, equal, literal, MISSING, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderList, isPseudoHeader } from "../wire/header-list";
import { Auth, Caller } from "./auth";
import { Content } from "./content";
import { Disputes } from "./disputes";
import { BodyMethods } from "./method-field";
import { canonicalTarget, endOfOrdinaryPath, withoutQuery } from "./path";

export const PATH = literal(":path");
export const AUTHORITY = literal(":authority");
export const REQUEST_ID = literal("x-request-id");
export const METHOD = literal(":method");
export const SCHEME = literal(":scheme");

/** Headers that a lookup passes for one step. */
const HEADERS_PER_STEP = 8;

export const READINGS_PER_PATH = RepeatReading.Last + 1;
export const READINGS_PER_METHOD = READINGS_PER_PATH * (PathReading.SlashesDecoded + 1);
export const READINGS = READINGS_PER_METHOD * (MAX_OTHER_METHODS + 1);

/** An attribute that has been read from the host, in a list of those. */
@unmanaged
export class Property {
  path: Slice;
  bytes: Slice;
  next: Property | null;
}

/** One request, and the reading of it that is being decided. */
@unmanaged
export class Request {
  headers: HeaderList;
  /** `:path` as sent; MISSING in a CONNECT that has none. */
  target: Slice;
  /** The part of `:path` before the query. */
  private path: Slice;
  /** The path has one reading, and no dot segment. */
  hasOnePathReading: bool;
  private canonical: Slice;
  private slashesDecoded: Slice;

  pathReading: PathReading;
  repeatReading: RepeatReading;
  /** Evaluation has met a repeat. Until it does, the other repeat readings cannot differ. */
  sawRepeat: bool;
  /** 0 for the method as sent, and from 1 for `otherMethods`. */
  methodReading: i32;
  methodsSought: bool;
  otherMethods: Vector<Slice> | null;
  /** The methods that a POST's body may still name. None if the body is not watched. */
  bodyMethods: BodyMethods;
  /** While one of those is tried: the method that stands in for the one that was sent. */
  triedMethod: Slice;
  properties: Property | null;
  /** By the operator's word, the listener takes no certificate that it has not verified. */
  hasVerifiedPeer: bool;
  /** The identity headers that the client sent. */
  removed: HeaderList | null;
  /** A header has been edited on arrival, after which Envoy may choose another route. */
  rerouted: bool;
  /** In some reading, the decision depends on the route. */
  judgedRoute: bool;
  auth: Auth | null;
  /** The identities that have been established, the latest first. */
  callers: Caller | null;
  /** The number of the authenticator whose identity `auth` is, or 0. */
  authenticator: i32;
  disputes: Disputes | null;
  /** Null until a rule has needed the body. */
  content: Content | null;
  /** The selected one of an MCP batch's messages, each of which is read in every way. */
  message: i32;
  lastMessage: i32;

  static create(headers: HeaderList): Request {
    const request = changetype<Request>(inline.always(allocateZeroed(offsetof<Request>())));
    request.headers = headers;
    request.scanTarget();
    return request;
  }

  /** The number of the reading that is selected. They are selected in ascending order. */
  get reading(): i32 {
    return (
      this.message * READINGS +
      this.methodReading * READINGS_PER_METHOD +
      this.pathReading * READINGS_PER_PATH +
      this.repeatReading
    );
  }

  get hasQuery(): bool {
    return sizeOf(this.target) > sizeOf(this.path);
  }

  /** Makes the rules see other headers, whose query may differ. */
  show(headers: HeaderList): void {
    if (headers === this.headers) return;
    this.headers = headers;
    if (headers.get(PATH) !== this.target) this.scanTarget();
  }

  /** Works out the path's readings. Call it again whenever `:path` changes. */
  scanTarget(): void {
    const target = this.headers.get(PATH);
    const end = target === MISSING ? 0 : endOfOrdinaryPath(target);
    this.target = target;
    this.hasOnePathReading = end >= 0;
    if (this.hasOnePathReading) {
      this.path = target === MISSING ? EMPTY : between(target, 0, end);
      return;
    }
    this.path = withoutQuery(target);
    this.canonical = canonicalTarget(target, PathReading.Canonical);
    this.slashesDecoded = canonicalTarget(target, PathReading.SlashesDecoded);
  }

  /** Whether this reading of the path differs from the one before it. */
  isDistinct(reading: PathReading): bool {
    if (this.hasOnePathReading) return false;
    return !equal(
      this.canonical,
      reading === PathReading.Canonical ? this.target : this.slashesDecoded,
    );
  }

  targetIn(view: View): Slice {
    if (this.pathReading === PathReading.AsSent || view === View.AsSent) return this.target;
    const decoded = this.pathReading === PathReading.SlashesDecoded && view === View.Every;
    return decoded ? this.slashesDecoded : this.canonical;
  }

  pathIn(view: View): Slice {
    return this.pathReading === PathReading.AsSent ? this.path : withoutQuery(this.targetIn(view));
  }

  /** Notes that evaluation has met a repeat, and says how to read it. */
  repeatIn(view: View): RepeatReading {
    if (view === View.AsSent) return RepeatReading.Joined;
    this.sawRepeat = true;
    return this.repeatReading;
  }

  /** A header's value in the selected reading, or MISSING. For `:path`, see `targetIn`. */
  header(name: Slice, view: View): Slice {
    const headers = this.headers;
    spend(headers.length / HEADERS_PER_STEP);
    const first = headers.search(name, 0);
    if (first === NOT_FOUND) return MISSING;
    if (isPseudoHeader(name) || !headers.mayRepeat(first)) return headers.valueAt(first);
    let last = first;
    for (
      let at = headers.indexOf(name, first + 1);
      at !== NOT_FOUND;
      at = headers.indexOf(name, at + 1)
    )
      last = at;
    if (last === first) return headers.valueAt(first);
    const reading = this.repeatIn(view);
    if (reading === RepeatReading.Joined) return headers.joinFrom(first);
    return headers.valueAt(reading === RepeatReading.First ? first : last);
  }
}

export function authOf(request: Request): Auth {
  let auth = request.auth;
  if (!auth) auth = Auth.create();
  request.auth = auth;
  return auth;
}
