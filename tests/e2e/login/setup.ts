import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeEach, expect, onTestFinished } from "vitest";
import { scratch } from "../../support/files.js";
import { client, loginPolicy, SHOP, startGate, startProvider } from "../../support/login.js";
import { httpService } from "../../support/services.js";
import { ISSUER, signer } from "../../support/tokens.js";

export const COOKIE = "celgate_sso";
export const CALLBACK = /\/callback/;
export const LOGOUT = `${SHOP}/.celgate/sso/logout`;
export const OWN_PAGE = { method: "POST", headers: { origin: SHOP } };

export const files = scratch();
export const api = signer("ES256");
const slow = await httpService(() => sleep(20, {}));
export const idp = await startProvider({
  clients: [
    client("signed", { userinfo_signed_response_alg: "RS256" }),
    client("public", {
      client_secret: undefined,
      token_endpoint_auth_method: "none",
      grant_types: ["authorization_code"],
    }),
  ],
});

export const policy = loginPolicy(idp, { lease: "1s", postLogoutRedirectURI: `${SHOP}/bye` }, [
  {
    expr: 'request.url_path == "/admin"',
    filters: ["sso"],
    require: '"admins" in auth.claims.groups',
  },
  {
    expr: 'request.url_path == "/either"',
    filters: [{ anyOf: ["api", "sso"] }],
    headers: { "x-by": "auth.filter" },
  },
  {
    expr: 'request.url_path == "/claims"',
    filters: ["sso", "slow"],
    headers: {
      "x-claims":
        '[auth.claims.email, auth.claims.iss, auth.audiences[0], string(auth.claims.?big.orValue(0))].join(" ")',
    },
  },
]);
policy.filters.api = { jwt: { issuer: ISSUER, audience: "shop", jwks: api.jwk } };
policy.filters.slow = { external: { url: slow.url, timeout: "5s" } };
export const gate = await startGate(policy);

afterAll(() => Promise.all([gate.stop(), idp.close()]));
beforeEach(() => void idp.reset());

export async function gateWith(settings, options) {
  const own = await startGate(loginPolicy(idp, settings), options);
  onTestFinished(own.stop);
  return own;
}

export async function signedIn(through = gate, user = "alice") {
  const browser = through.browser();
  expect((await browser.visit(SHOP, { user })).upstream.headers["x-user"]).toBe(user);
  return browser;
}

export const withCookie = (through, id, url = SHOP) =>
  through.browser().send(url, { headers: { cookie: `${COOKIE}=${id}` } });
