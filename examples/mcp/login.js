// The provider's settings for MCP clients, and a user who agrees to whatever the client asks.
import { CookieJar } from "tough-cookie";
import { demoProvider } from "../login/provider.js";

/** Nothing listens there: the user stops at the redirect. */
const CALLBACK = "http://127.0.0.1/callback";
const MAX_REDIRECTS = 10;
const SCOPES = ["orders", "support"];

/**
 * A provider at which any client may register, and which issues a JWT for the resource that is asked for.
 * @param {string} issuer
 * @returns {import("oidc-provider").default}
 */
export function mcpProvider(issuer) {
  return demoProvider(issuer, {
    scopes: ["openid", ...SCOPES],
    // A client registers with the scopes that it needs at first, and may ask for more later.
    extraClientMetadata: {
      properties: ["scope"],
      validator: (_context, _key, _value, client) => Object.assign(client, { scope: undefined }),
    },
    issueRefreshToken: () => false,
    features: {
      registration: { enabled: true },
      resourceIndicators: {
        useGrantedResource: () => true,
        getResourceServerInfo: (_, audience) => ({
          audience,
          scope: SCOPES.join(" "),
          accessTokenFormat: "jwt",
        }),
      },
    },
  });
}

/** What the SDK calls an OAuth client provider. In place of opening a browser, it signs the user in itself. */
export class SignIn {
  redirectUrl = CALLBACK;
  clientMetadata = { redirect_uris: [CALLBACK], token_endpoint_auth_method: "none" };
  /** The scope of each sign-in so far. @type {string[]} */
  asked = [];
  /** What the provider has sent back last, for the transport's `finishAuth`. */
  answer = new URLSearchParams();
  #saved = {};

  /** @param {string} user */
  constructor(user) {
    this.user = user;
    for (const name of ["ClientInformation", "Tokens", "CodeVerifier", "DiscoveryState"]) {
      this[name[0].toLowerCase() + name.slice(1)] = () => this.#saved[name];
      this[`save${name}`] = (value) => {
        this.#saved[name] = value;
      };
    }
  }

  /**
   * @param {URL} start
   * @returns {Promise<void>}
   */
  async redirectToAuthorization(start) {
    const jar = new CookieJar(undefined, { rejectPublicSuffixes: false });
    this.asked.push(start.searchParams.get("scope"));
    let url = start.href;
    for (let left = MAX_REDIRECTS; left > 0 && !url.startsWith(CALLBACK); left--) {
      const form = url.includes("/interaction/") && new URLSearchParams({ user: this.user });
      const response = await fetch(url, {
        redirect: "manual",
        headers: { cookie: await jar.getCookieString(url) },
        ...(form && { method: "POST", body: form }),
      });
      for (const line of response.headers.getSetCookie()) await jar.setCookie(line, url);
      url = new URL(response.headers.get("location") ?? url, url).href;
    }
    this.answer = new URL(url).searchParams;
  }
}
