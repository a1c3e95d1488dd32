import { RE2JS } from "re2js";
import { SAME_SITE_EXTENSION } from "../../../assembly/format/service.js";
import type { Login } from "../../model/filters/oauth2-client.js";
import type { Header } from "../../model/http.js";
import type { Check } from "../check.js";
import { digest, randomText } from "../digest.js";
import type { Site } from "./origins.js";

/** How long a person has for the provider's pages. */
export const LOGIN_MILLISECONDS = 15 * 60_000;
/** A browser has more than one if a subdomain or a path has its own. */
const MAX_SESSION_COOKIES = 4;
const RANDOM_TEXT = /^[\w-]{43}$/;
const SAME_SITE: Readonly<Record<string, string>> = { lax: "Lax", strict: "Strict", none: "None" };

/** How a session's cookie is set. It is stored with the session. */
export interface CookieStyle {
  readonly sameSite?: string;
  /** Otherwise it ends with the browser. */
  readonly persistent: boolean;
}

function cookie(
  site: Site,
  name: string,
  value: string,
  {
    sameSite = "",
    lifetime,
    readable,
  }: { sameSite?: string; lifetime?: number; readable?: boolean },
): Header {
  const attributes = [
    `${name}=${value}`,
    "Path=/",
    site.domain && `Domain=${site.domain}`,
    lifetime !== undefined && `Max-Age=${Math.ceil(lifetime / 1000)}`,
    site.origin.startsWith("https:") && "Secure",
    !readable && "HttpOnly",
    SAME_SITE[sameSite] && `SameSite=${SAME_SITE[sameSite]}`,
  ];
  return ["set-cookie", attributes.filter(Boolean).join("; ")];
}

export function xsrfToken(sessionId: string): string {
  return digest("xsrf", sessionId);
}

/** One login's cookies. */
export class Cookies {
  private readonly pattern?: RE2JS;

  constructor(private readonly login: Login) {
    const valueRegex = login.browserLifetime.ifRequestHeader?.valueRegex;
    this.pattern = valueRegex ? RE2JS.compile(valueRegex) : undefined;
  }

  sessionIds({ cookies }: Check): string[] {
    const ids = cookies.flatMap(([name, value]) =>
      name === this.login.cookies.session && RANDOM_TEXT.test(value) ? value : [],
    );
    return [...new Set(ids)].slice(0, MAX_SESSION_COOKIES);
  }

  styleFor(check: Check): CookieStyle {
    const { value: endsWithBrowser, ifRequestHeader: { name, value, negate = false } = {} } =
      this.login.browserLifetime;
    const given = check.header(name?.toLowerCase() ?? "") ?? "";
    const matches =
      !name || (this.pattern?.test(given) ?? (value ? given === value : given !== "")) !== negate;
    const usual = this.login.style === "celgate" ? "lax" : undefined;
    return {
      sameSite: check.extension(SAME_SITE_EXTENSION) || usual,
      persistent: matches !== endsWithBrowser,
    };
  }

  /** A lifetime of zero clears them. */
  forSession(
    site: Site,
    id: string,
    { sameSite, persistent }: CookieStyle,
    milliseconds: number,
  ): Header[] {
    const { session, xsrf } = this.login.cookies;
    const lifetime = persistent ? milliseconds : undefined;
    return [
      cookie(site, session, id, { sameSite, lifetime }),
      ...(xsrf
        ? [cookie(site, xsrf, id && xsrfToken(id), { sameSite, lifetime, readable: true })]
        : []),
    ];
  }

  cleared(site: Site): Header[] {
    return this.forSession(site, "", { persistent: true }, 0);
  }

  /**
   * Marks the browser, so that only it can finish what it starts. Two tabs that start at once get
   * cookies of different names, and later starts reuse one, so that cookies do not pile up.
   */
  bind(check: Check, site: Site, { sameSite }: CookieStyle): { binding: string; header: Header } {
    const [name, value] = this.bindingCookies(check)[0] ?? [
      this.login.cookies.loginPrefix + randomText(6),
      randomText(),
    ];
    // A strict one would not come back from the provider.
    const header = cookie(site, name, value, {
      sameSite: sameSite === "none" ? sameSite : "lax",
      lifetime: LOGIN_MILLISECONDS,
    });
    return { binding: digest("binding", value), header };
  }

  isBound(check: Check, binding: string | undefined): boolean {
    return this.bindingCookies(check).some(([, value]) => digest("binding", value) === binding);
  }

  private bindingCookies({ cookies }: Check): Check["cookies"] {
    const { loginPrefix } = this.login.cookies;
    return cookies.filter(
      ([name, value]) =>
        name.startsWith(loginPrefix) &&
        /^[\w-]{8}$/.test(name.slice(loginPrefix.length)) &&
        RANDOM_TEXT.test(value),
    );
  }
}
