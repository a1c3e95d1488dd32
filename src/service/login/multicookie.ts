// Gives a new session's cookie to the other origins, by redirects. Each first marks the browser. The
// origin of the login then confirms that it is the same browser, and only then is the cookie handed
// out. So a link cannot plant a session in somebody else's browser, nor a logged URL give one away.
import { HttpStatus } from "../../../assembly/format/http-status.js";
import type { Header } from "../../model/http.js";
import type { Check } from "../check.js";
import { type Answer, answer, redirect } from "../reply.js";
import type { CookieStyle } from "./cookies.js";
import type { Site } from "./origins.js";
import type { Realm, Ticket } from "./realm.js";

export const TICKET_PARAMETER = "celgate_ticket";

const TOUR_MILLISECONDS = 120_000;
/** Browsers give up after twenty redirects in a row, the provider's included. */
const REDIRECTS_IN_A_ROW = 10;

interface Stop {
  readonly origin: string;
  readonly step: "mark" | "confirm" | "set" | "land";
}

export interface NewSession {
  readonly id: string;
  readonly returnTo: string;
  readonly binding: string;
  readonly cookie: CookieStyle;
}

interface CookieSync extends Ticket, NewSession {
  /** The position of the login's own origin. */
  readonly home: number;
  readonly stop: number;
  /** The browser's mark on each origin that it has visited. */
  readonly marks: readonly string[];
}

/** A strict cookie is not sent at the end of redirects that began on the provider's site. */
function stopsOf(realm: Realm, { home, returnTo, cookie }: CookieSync): Stop[] {
  const others = realm.login.origins.filter((_, index) => index !== home);
  const at = (step: Stop["step"]): Stop[] => others.map(({ origin }) => ({ origin, step }));
  const { origin } = new URL(returnTo);
  return [
    ...(others.length ? [...at("mark"), { origin, step: "confirm" } as const, ...at("set")] : []),
    ...(cookie.sameSite === "strict" ? [{ origin, step: "land" } as const] : []),
  ];
}

function continueByPage(url: string, headers: readonly Header[] = []): Answer {
  return answer(
    HttpStatus.Ok,
    {
      title: "Signing in",
      text: "One moment.",
      action: { label: "Continue", url, how: "automatic" },
    },
    headers,
  );
}

async function nextRedirect(
  realm: Realm,
  sync: CookieSync,
  headers: readonly Header[] = [],
): Promise<Answer> {
  const stop = sync.stop + 1;
  const next = stopsOf(realm, sync)[stop];
  if (!next) return redirect(sync.returnTo, headers);
  const url = `${next.origin}${realm.login.paths.multicookie}?${TICKET_PARAMETER}=${await realm.seal("tour", { ...sync, stop })}`;
  return (stop + 1) % REDIRECTS_IN_A_ROW ? redirect(url, headers) : continueByPage(url, headers);
}

export function spreadCookies(
  realm: Realm,
  site: Site,
  { id, returnTo, binding, cookie }: NewSession,
): Promise<Answer> {
  const expiresAt = Date.now() + TOUR_MILLISECONDS;
  return nextRedirect(realm, {
    id,
    returnTo,
    binding,
    cookie,
    expiresAt,
    home: site.index,
    stop: -1,
    marks: [],
  });
}

/** Nothing if the session has ended meanwhile, as when another tab's login replaced it. */
async function sessionCookies(
  { sessions, cookies }: Realm,
  check: Check,
  site: Site,
  { id }: CookieSync,
): Promise<Header[]> {
  const session = await sessions.read(sessions.keyOf(id));
  if (!session) return [];
  for (const old of cookies.sessionIds(check))
    if (old !== id) await sessions.delete(sessions.keyOf(old));
  return cookies.forSession(site, id, session.cookie, sessions.lifetimeOf(session));
}

/** Takes a browser's visit to one of the origins. Undefined if the ticket is not this realm's. */
export async function visit(realm: Realm, check: Check, site: Site): Promise<Answer | undefined> {
  const { cookies } = realm;
  const sync = await realm.open<CookieSync>("tour", check.query.get(TICKET_PARAMETER));
  if (!sync) return undefined;
  const step = Date.now() < sync.expiresAt && stopsOf(realm, sync)[sync.stop]?.step;
  if (step === "mark") {
    const { binding, header } = cookies.bind(check, site, sync.cookie);
    return nextRedirect(realm, { ...sync, marks: [...sync.marks, binding] }, [header]);
  }
  if (step === "confirm" && cookies.isBound(check, sync.binding)) return nextRedirect(realm, sync);
  if (step !== "set")
    return step === "land" ? continueByPage(sync.returnTo) : redirect(sync.returnTo);
  const isMarked = sync.marks.some((mark) => cookies.isBound(check, mark));
  return nextRedirect(realm, sync, isMarked ? await sessionCookies(realm, check, site, sync) : []);
}
