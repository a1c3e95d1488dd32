import { HeaderRole } from "../format/bundle";
import { addHeader, HeaderMap, removeHeader, setHeader } from "../host/stream";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { afterSeparator, beforeSeparator, NOT_FOUND } from "../memory/search";
import { equal, MISSING, Slice, sizeOf, startsWith } from "../memory/slice";
import { Vector } from "../memory/vector";
import { HeaderRoles } from "../policy/header-roles";
import { markRouteStale } from "../policy/route";
import { COOKIE } from "../request/parameters";
import { PATH, Request } from "../request/request";
import { Char, trimBlanks } from "../wire/ascii";
import { HeaderList } from "../wire/header-list";
import { ResponseEdits } from "./response-edits";

/** Changes to a request. Later filters see them at once, and the host only if the request is allowed. */
@unmanaged
export class Edits {
  request: Request;
  private roles: HeaderRoles;
  /** There has been an edit by which Envoy may choose another route. */
  private mayReroute: bool;
  /** The rules have yet to decide, or to be shadowed, and must not see the edits. */
  precedesRules: bool;
  private unedited: HeaderList | null;
  private touched: Vector<Slice>;
  /** For each of those, whether the request had no such header before. */
  private wasAbsent: Vector<bool>;
  /** An earlier filter may have added headers meanwhile. */
  hasPaused: bool;
  /** The names that were touched since a filter last allowed. */
  recent: Vector<Slice>;
  response: ResponseEdits;

  static create(request: Request, roles: HeaderRoles): Edits {
    const edits = create<Edits>();
    edits.request = request;
    edits.roles = roles;
    edits.touched = Vector.create<Slice>(0);
    edits.wasAbsent = Vector.create<bool>(0);
    edits.recent = Vector.create<Slice>(0);
    edits.response = ResponseEdits.create();
    return edits;
  }

  /** Whether the rules have judged a route that an edit may change. */
  get reroutes(): bool {
    return this.mayReroute && this.request.judgedRoute;
  }

  /** The headers as the rules are to see them. */
  get headersForRules(): HeaderList {
    const unedited = this.unedited;
    return unedited ? unedited : this.request.headers;
  }

  hasTouched(name: Slice): bool {
    spend(this.touched.length + this.request.headers.length);
    for (let i = 0; i < this.touched.length; i++) if (equal(this.touched.at(i), name)) return true;
    return false;
  }

  private touch(name: Slice, wasAbsent: bool): void {
    if (!this.hasTouched(name)) {
      this.touched.push(name);
      this.wasAbsent.push(wasAbsent);
    }
    this.recent.push(name);
    if (equal(name, PATH)) this.request.scanTarget();
  }

  private prepare(name: Slice, value: Slice): void {
    if (this.precedesRules && !this.unedited) this.unedited = this.request.headers.copy();
    if (!this.mayReroute) this.noteRoute(name, value);
  }

  /** Notes, before an edit, whether it could change the route. */
  private noteRoute(name: Slice, value: Slice): void {
    if (this.roles.roleOf(name) & HeaderRole.Unrouted) return;
    const first = this.request.headers.indexOf(name);
    const before = first === NOT_FOUND ? MISSING : this.request.headers.joinFrom(first);
    const changes =
      before === MISSING || value === MISSING ? before !== value : !equal(before, value);
    if (changes) this.mayReroute = true;
  }

  /** Replaces a header, or removes it if the value is MISSING. */
  set(name: Slice, value: Slice): void {
    this.prepare(name, value);
    const headers = this.request.headers;
    const isAbsent = headers.indexOf(name) === NOT_FOUND;
    if (value === MISSING) headers.remove(name);
    else if (isAbsent) headers.add(name, value);
    else headers.set(name, value);
    this.touch(name, isAbsent);
  }

  setAll(headers: HeaderList): void {
    for (let i = 0; i < headers.length; i++) this.set(headers.nameAt(i), headers.valueAt(i));
  }

  add(name: Slice, value: Slice): void {
    // One more line changes a header, whether or not the request has it.
    const isAbsent = this.request.headers.indexOf(name) === NOT_FOUND;
    this.prepare(name, isAbsent ? value : MISSING);
    this.request.headers.add(name, value);
    this.touch(name, isAbsent);
  }

  /** Removes the cookies with this name, and those whose names have this prefix unless it is MISSING. */
  removeCookies(name: Slice, prefix: Slice): void {
    const headers = this.request.headers;
    const first = headers.indexOf(COOKIE);
    if (first === NOT_FOUND) return;
    const kept = Buffer.create(sizeOf(headers.valueAt(first)));
    let found = false;
    for (let at = first; at !== NOT_FOUND; at = headers.indexOf(COOKIE, at + 1)) {
      for (
        let rest = headers.valueAt(at);
        sizeOf(rest) > 0;
        rest = afterSeparator(rest, Char.Semicolon)
      ) {
        const pair = trimBlanks(beforeSeparator(rest, Char.Semicolon));
        const own = trimBlanks(beforeSeparator(pair, Char.Equals));
        if (equal(own, name) || (prefix !== MISSING && startsWith(own, prefix))) found = true;
        else if (sizeOf(pair) > 0) kept.text(kept.size ? "; " : "").append(pair);
      }
    }
    if (found) this.set(COOKIE, kept.size ? kept.bytes : MISSING);
  }

  /** Hands the edits to the host. Returns false if it refuses. */
  write(): bool {
    if (this.mayReroute) markRouteStale(this.request);
    const headers = this.request.headers;
    for (let i = 0; i < this.touched.length; i++) {
      const name = this.touched.at(i);
      const first = headers.indexOf(name);
      // To replace or remove a header, Envoy first builds an index of them all.
      const isNew = this.wasAbsent.at(i) && !this.hasPaused;
      if (first === NOT_FOUND) {
        if (!isNew && !removeHeader(HeaderMap.Request, name)) return false;
        continue;
      }
      const value = headers.valueAt(first);
      if (
        !(isNew
          ? addHeader(HeaderMap.Request, name, value)
          : setHeader(HeaderMap.Request, name, value))
      )
        return false;
      for (
        let at = headers.indexOf(name, first + 1);
        at !== NOT_FOUND;
        at = headers.indexOf(name, at + 1)
      ) {
        if (!addHeader(HeaderMap.Request, name, headers.valueAt(at))) return false;
      }
    }
    return true;
  }
}
