// What the steps of one filter's login share.
import type { Login } from "../../model/filters/oauth2-client.js";
import type { Check } from "../check.js";
import type { Keyring } from "../keyring.js";
import type { Provider } from "../provider/provider.js";
import type { Store } from "../store/store.js";
import type { Telemetry } from "../telemetry.js";
import { Cookies } from "./cookies.js";
import { findSite, type Site } from "./origins.js";
import { Sessions } from "./sessions.js";

export interface Shared {
  readonly store: Store;
  readonly keyring: Keyring;
  readonly telemetry: Telemetry;
}

/** Sealed state that travels in a URL, so that a login which is only started takes no room on the server. */
export interface Ticket {
  readonly expiresAt: number;
}

export class Realm {
  readonly name: string;
  readonly cookies: Cookies;
  readonly sessions: Sessions;

  constructor(
    readonly provider: Provider,
    readonly login: Login,
    readonly shared: Shared,
  ) {
    this.name = provider.client.name;
    this.cookies = new Cookies(login);
    this.sessions = new Sessions(provider, shared.store, shared.telemetry);
  }

  originAt(index: number): string {
    return this.login.origins[index]?.origin ?? "";
  }

  siteOf({ scheme, host }: Check): Site | undefined {
    return findSite(this.login.origins, scheme, host);
  }

  seal<T extends Ticket>(kind: string, ticket: T): Promise<string> {
    return this.shared.keyring.seal(`${kind} ${this.name}`, JSON.stringify(ticket));
  }

  /** Opens a ticket, which may have expired. Undefined unless this realm sealed it as that kind. */
  async open<T extends Ticket>(kind: string, sealed: string | null): Promise<T | undefined> {
    const text = await this.shared.keyring.open(`${kind} ${this.name}`, sealed ?? "");
    return text && JSON.parse(text);
  }
}
