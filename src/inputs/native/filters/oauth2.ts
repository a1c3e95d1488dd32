// The native form of an `oauth2` filter, and the checks that Ambassador's form shares.
import { dirname, resolve } from "node:path";
import type { OAuth2Filter } from "../../../model/filters/filter.js";
import {
  type ClientAuthentication,
  DEFAULT_LEASE,
  isLoopback,
  type ProtectedOrigin,
  type Secret,
} from "../../../model/filters/oauth2-client.js";
import { type Diagnostic, errorAt, warningAt } from "../../../source/diagnostic.js";
import type { SourceValue } from "../../../source/value.js";
import { forbid, tlsOf } from "./external.js";
import { DEFAULT_TIMING } from "./jwt.js";
import type { OAuth2Source } from "./oauth2-schema.js";

/** `permission` is how this form allows plain HTTP. */
export function checkIssuer(
  item: SourceValue,
  issuer: string,
  allowsHttp: boolean,
  permission: string,
  diagnostics: Diagnostic[],
): void {
  const url = new URL(issuer);
  if (url.search || url.hash || url.pathname.includes("/.well-known/"))
    diagnostics.push(
      errorAt(
        item.place,
        "this must be the issuer alone",
        "celgate adds /.well-known/openid-configuration",
      ),
    );
  if (url.protocol === "http:" && !allowsHttp && !isLoopback(url))
    diagnostics.push(
      errorAt(
        item.place,
        "over plain HTTP, whoever is on the way can read the client's secret and log in as anyone",
        `use https://, or accept that with \`${permission}\``,
      ),
    );
}

export function checkAuthentication(
  item: SourceValue,
  { method }: ClientAuthentication,
  diagnostics: Diagnostic[],
): void {
  if (method !== "JWTAssertion" && item.get("jwtAssertion")?.entries().length)
    forbid(item, ["jwtAssertion"], "needs `method: JWTAssertion`", diagnostics);
}

/** Gives each origin in its one spelling. */
export function checkOrigins(
  list: SourceValue,
  origins: readonly ProtectedOrigin[],
  diagnostics: Diagnostic[],
): ProtectedOrigin[] {
  const seen = new Set<string>();
  return origins.map((given, i) => {
    const { origin, hostname } = new URL(given.origin);
    const refuse = (message: string, advice?: string): number =>
      diagnostics.push(errorAt(list.at(i).place, message, advice));
    if (hostname.includes("*")) refuse("an origin cannot hold `*`", "use `includeSubdomains`");
    if (seen.has(origin)) refuse(`${origin} is listed twice`);
    if (given.includeSubdomains && given.internalOrigins.some((one) => one.endsWith("//*")))
      refuse("`includeSubdomains` cannot be used with an internal origin whose host is `*`");
    seen.add(origin);
    return { ...given, origin };
  });
}

function secretOf(item: SourceValue | undefined, diagnostics: Diagnostic[]): Secret | undefined {
  if (!item) return undefined;
  const [env, file] = [item.get("env")?.text, item.get("file")?.text];
  if (item.entries().length === 1 && env && /^[A-Za-z_]\w*$/.test(env)) return { env };
  if (item.entries().length === 1 && file) return { file: resolve(dirname(item.file.name), file) };
  // No span, since the line that it would show may hold the secret.
  diagnostics.push(
    errorAt(
      { file: item.file },
      "`clientSecret` must say where the secret is; the secret itself cannot be embedded",
      "write `{env: NAME}` or `{file: PATH}`",
    ),
  );
  return undefined;
}

function checkSettings(
  name: string,
  item: SourceValue,
  source: OAuth2Source,
  diagnostics: Diagnostic[],
): void {
  const refuse = (at: SourceValue, message: string, advice?: string): number =>
    diagnostics.push(errorAt(at.place, message, advice));
  const { method, jwtAssertion } = source.clientAuthentication;
  checkIssuer(item.at("issuer"), source.issuer, source.allowHTTP, "allowHTTP: true", diagnostics);
  checkAuthentication(item.at("clientAuthentication"), source.clientAuthentication, diagnostics);
  forbid(
    item.at("tls"),
    ["serverName"],
    "cannot be used, as a provider may have several hosts",
    diagnostics,
  );
  if (!/^[\w-]+$/.test(name))
    refuse(
      item,
      "an `oauth2` filter's name is part of its cookies and paths",
      "use only letters, digits, `_` and `-`",
    );
  if (!item.get("clientSecret") && !source.pkce)
    refuse(item.at("pkce"), "a client without a `clientSecret` needs PKCE");
  if (
    !item.get("clientSecret") &&
    method === "JWTAssertion" &&
    jwtAssertion.signingMethod !== "none"
  )
    refuse(
      item.at("clientAuthentication"),
      "`JWTAssertion` signs with the `clientSecret`, which is missing",
    );
  source.origins.forEach(({ origin }, i) => {
    const url = new URL(origin);
    if (url.protocol === "https:" || isLoopback(url)) return;
    if (source.cookie.sameSite === "none")
      refuse(
        item.at("origins", i),
        "browsers take a cookie with `sameSite: none` only over https://",
      );
    else
      diagnostics.push(
        warningAt(
          item.at("origins", i).place,
          "over plain HTTP, whoever is on the way can take a session",
        ),
      );
  });
}

export function readOAuth2(
  name: string,
  item: SourceValue,
  source: OAuth2Source,
  diagnostics: Diagnostic[],
): OAuth2Filter {
  checkSettings(name, item, source, diagnostics);
  const { callbackPath = `/.celgate/${name}/callback`, logoutPath = `/.celgate/${name}/logout` } =
    source;
  return {
    type: "oauth2",
    name,
    place: item.place,
    sameSite: source.cookie.sameSite,
    injectedHeaders: [],
    client: {
      name,
      issuer: source.issuer,
      allowsHttp: source.allowHTTP,
      tls: tlsOf(item, source.tls, diagnostics),
      maxStale: source.maxStale ?? DEFAULT_TIMING.maxStale,
      grantType: "AuthorizationCode",
      clientId: source.clientID,
      secret: secretOf(item.get("clientSecret"), diagnostics),
      authentication: source.clientAuthentication,
      validation: source.accessTokenValidation ?? "none",
      safetyMargin: source.expirationSafetyMargin,
      allowsMalformedAccessToken: !source.forwardAccessToken,
      forwardsAccessToken: source.forwardAccessToken,
      lease: source.lease ?? DEFAULT_LEASE,
      login: {
        style: "celgate",
        origins: checkOrigins(item.at("origins"), source.origins, diagnostics),
        paths: { callback: callbackPath, multicookie: callbackPath, logout: logoutPath },
        cookies: { session: `celgate_${name}`, loginPrefix: `celgate_${name}.login.` },
        scopes: source.scopes,
        pkce: source.pkce,
        parameters: source.authorizationParameters,
        maxIdle: source.maxIdle,
        postLogoutRedirectUri: source.postLogoutRedirectURI,
        browserLifetime: { value: !source.cookie.persistent },
      },
    },
  };
}
