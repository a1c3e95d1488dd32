// The authorization code grant: sending a browser to the provider, and taking it back.

import {
  authorizationCodeGrant,
  buildAuthorizationUrl,
  calculatePKCECodeChallenge,
  randomPKCECodeVerifier,
} from "openid-client";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import type { Check } from "../check.js";
import { randomText } from "../digest.js";
import { InvalidToken, Outage, Refusal } from "../failures.js";
import { checkTokens, hasScopes, type Tokens } from "../provider/tokens.js";
import { type Answer, answer, LACKS_SCOPE, redirect } from "../reply.js";
import { type CookieStyle, LOGIN_MILLISECONDS } from "./cookies.js";
import { spreadCookies } from "./multicookie.js";
import type { Site } from "./origins.js";
import type { Realm, Ticket } from "./realm.js";
import type { Found } from "./sessions.js";
import { SESSION_VERSION, type Session } from "./sessions.js";

/** The URL goes to the provider inside `state`, and servers bound their URLs. */
const MAX_RETURN_LENGTH = 4096;
const FORWARDED = "celgate_forwarded";

interface State extends Ticket {
  readonly returnTo: string;
  readonly binding: string;
  readonly nonce: string;
  readonly verifier?: string;
  readonly requested: readonly string[];
  readonly required: readonly string[];
  readonly cookie: CookieStyle;
  /** The key of the session that this one is to replace. */
  readonly previous?: string;
}

function callbackUrl(realm: Realm): string {
  return realm.originAt(0) + realm.login.paths.callback;
}

export async function startLogin(
  realm: Realm,
  check: Check,
  site: Site,
  found?: Found,
): Promise<Answer> {
  const { login, cookies } = realm;
  // The origin is ours and the target starts with a slash, so no target can name another host.
  const returnTo = site.origin + check.target.replace(/[^!-~]+/gu, encodeURIComponent);
  if (returnTo.length > MAX_RETURN_LENGTH)
    return answer(HttpStatus.UriTooLong, {
      title: "This address is too long",
      text: "It cannot be kept during a sign-in. Sign in first, then open it again.",
      action: { label: "Sign in", url: `${site.origin}/`, how: "link" },
    });
  const cookie = cookies.styleFor(check);
  const { binding, header } = cookies.bind(check, site, cookie);
  const state: State = {
    expiresAt: Date.now() + LOGIN_MILLISECONDS,
    returnTo,
    binding,
    nonce: randomText(16),
    verifier: login.pkce ? randomPKCECodeVerifier() : undefined,
    requested: [
      ...new Set(["openid", ...login.scopes, ...(found?.session.requested ?? []), ...check.scopes]),
    ],
    required: check.scopes,
    cookie,
    previous: found?.key,
  };
  const parameters = {
    ...login.parameters,
    redirect_uri: callbackUrl(realm),
    scope: state.requested.join(" "),
    state: await realm.seal("state", state),
    nonce: state.nonce,
    ...(state.verifier && {
      code_challenge: await calculatePKCECodeChallenge(state.verifier),
      code_challenge_method: "S256",
    }),
  };
  const url = await realm.provider.call((configuration) =>
    buildAuthorizationUrl(configuration, parameters),
  );
  realm.shared.telemetry.note(realm.name, "login_started");
  return redirect(url.href, [header]);
}

/** The page for a failed login. It is no redirect, since the same fault would then recur in a loop. */
export function cannotSignIn(
  status: HttpStatus,
  text: string,
  returnTo: string,
  quote?: string,
): Answer {
  return answer(status, {
    title: "Sign-in failed",
    text,
    quote,
    action: { label: "Try again", url: returnTo, how: "link" },
  });
}

function failurePage(error: unknown, { returnTo }: State): Answer {
  if (error instanceof Refusal) {
    const status = error.error === "access_denied" ? HttpStatus.Forbidden : HttpStatus.BadGateway;
    return cannotSignIn(
      status,
      "The provider has refused, and says:",
      returnTo,
      [error.error, error.description].filter(Boolean).join(": "),
    );
  }
  if (error instanceof InvalidToken)
    return cannotSignIn(
      HttpStatus.BadGateway,
      "The provider's answer cannot be accepted. The site's log says why.",
      returnTo,
    );
  if (error instanceof Outage)
    return cannotSignIn(
      HttpStatus.ServiceUnavailable,
      "The provider cannot be reached just now.",
      returnTo,
    );
  throw error;
}

async function redeem(realm: Realm, query: URLSearchParams, state: State): Promise<Tokens> {
  // An error needs no `iss`, as nothing is sent anywhere because of it.
  const error = query.get("error");
  if (error) throw new Refusal(error, query.get("error_description") ?? undefined);
  const { max_age } = realm.login.parameters;
  const response = await realm.provider.call((configuration) =>
    authorizationCodeGrant(configuration, new URL(`${callbackUrl(realm)}?${query}`), {
      expectedState: query.get("state") ?? "",
      expectedNonce: state.nonce,
      pkceCodeVerifier: state.verifier,
      // The browser can take it out of the request, so the ID token must bear it out.
      maxAge: max_age === undefined ? undefined : Number(max_age),
    }),
  );
  return checkTokens(realm.provider, response, state.requested);
}

async function openSession(
  realm: Realm,
  check: Check,
  site: Site,
  state: State,
  tokens: Tokens,
): Promise<Answer> {
  const { sessions, cookies } = realm;
  const usedAt = Date.now();
  const renewedAt = Object.fromEntries(realm.login.origins.map(({ origin }) => [origin, usedAt]));
  const session: Session = {
    version: SESSION_VERSION,
    tokens,
    requested: state.requested,
    cookie: state.cookie,
    usedAt,
    renewedAt,
  };
  const id = await sessions.create(session);
  for (const key of new Set(
    [state.previous ?? [], cookies.sessionIds(check).map((old) => sessions.keyOf(old))].flat(),
  ))
    await sessions.delete(key);
  realm.shared.telemetry.note(realm.name, "login", { subject: tokens.subject });
  const onward = await spreadCookies(realm, site, { id, ...state });
  return {
    ...onward,
    headers: [
      ...onward.headers,
      ...cookies.forSession(site, id, session.cookie, sessions.lifetimeOf(session)),
    ],
  };
}

/** Answers the provider's callback. Undefined if the state is not this realm's. */
export async function finishLogin(
  realm: Realm,
  check: Check,
  site: Site,
): Promise<Answer | undefined> {
  const { query } = check;
  const { store, telemetry } = realm.shared;
  const state = await realm.open<State>("state", query.get("state"));
  if (!state) return undefined;
  const refuse = (text: string): Answer => {
    telemetry.note(realm.name, "login_failed", { cause: text });
    return cannotSignIn(HttpStatus.BadRequest, text, state.returnTo);
  };
  if (Date.now() >= state.expiresAt) return refuse("The sign-in took too long.");
  if (!realm.cookies.isBound(check, state.binding)) {
    // The browser's mark is on the origin where it started.
    const { origin } = new URL(state.returnTo);
    if (origin !== site.origin && !query.has(FORWARDED))
      return redirect(`${origin}${realm.login.paths.callback}?${query}&${FORWARDED}`);
    return refuse("This browser did not start the sign-in, or it keeps no cookies for this site.");
  }
  // A provider that saw the code twice would revoke the tokens that it gave for it.
  const mark = `used:${state.nonce}`;
  if (!(await store.claim(mark, "used", LOGIN_MILLISECONDS)))
    return refuse("This sign-in has been used already.");
  const tokens = await redeem(realm, query, state).catch(async (error: Error) => {
    telemetry.note(realm.name, "login_failed", { cause: error.message });
    // So only real logins take room.
    await store.release(mark, "used");
    return failurePage(error, state);
  });
  if ("status" in tokens) return tokens;
  return hasScopes(tokens, state.required)
    ? openSession(realm, check, site, state, tokens)
    : LACKS_SCOPE;
}
