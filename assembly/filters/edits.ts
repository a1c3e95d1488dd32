import { addHeader, HeaderMap, removeHeader, setHeader } from "../host/stream";
import { create } from "../memory/arena";
import { exhausted, spend } from "../memory/budget";
import { equal, MISSING, NOT_FOUND, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { PATH, Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { OAuth2Filter } from "./oauth2/filter";
import { withholdCredentials } from "./oauth2/withhold";
import { ResponseEdits } from "./response-edits";

/** Changes to a request. Later filters see them at once, and the host only if the request is allowed. */
@unmanaged
export class Edits {
  private request: Request;
  private touched: Vector<Slice>;
  /** The filters whose credentials stay behind. */
  private logins: Vector<OAuth2Filter> | null;
  response: ResponseEdits;

  static create(request: Request, logins: Vector<OAuth2Filter> | null): Edits {
    const edits = create<Edits>();
    edits.request = request;
    edits.logins = logins;
    edits.touched = Vector.create<Slice>(0);
    edits.response = ResponseEdits.create();
    return edits;
  }

  hasTouched(name: Slice): bool {
    spend(this.touched.length + this.request.headers.length);
    for (let i = 0; i < this.touched.length; i++) if (equal(this.touched.at(i), name)) return true;
    return false;
  }

  private touch(name: Slice): void {
    if (!this.hasTouched(name)) this.touched.push(name);
    if (equal(name, PATH)) this.request.scanTarget();
  }

  /** MISSING removes the header. */
  set(name: Slice, value: Slice): void {
    if (value === MISSING) this.request.headers.remove(name);
    else this.request.headers.set(name, value);
    this.touch(name);
  }

  setAll(headers: HeaderList): void {
    for (let i = 0; i < headers.length; i++) this.set(headers.nameAt(i), headers.valueAt(i));
  }

  add(name: Slice, value: Slice): void {
    this.request.headers.add(name, value);
    this.touch(name);
  }

  /** Returns false if the host refuses, or the budget has run out. */
  commit(): bool {
    const headers = this.request.headers;
    const logins = this.logins;
    if (logins) withholdCredentials(this, headers, logins);
    if (exhausted()) return false;
    for (let i = 0; i < this.touched.length; i++) {
      const name = this.touched.at(i);
      const first = headers.indexOf(name);
      if (first === NOT_FOUND) {
        if (!removeHeader(HeaderMap.Request, name)) return false;
        continue;
      }
      if (!setHeader(HeaderMap.Request, name, headers.valueAt(first))) return false;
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
