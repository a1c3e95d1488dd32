// The native form of an `oauth2` filter.

import { isLoopback } from "../../../model/cluster.js";
import { DEFAULT_TIMING } from "../../../model/filters/key-source.js";
import type { OAuth2Filter } from "../../../model/filters/oauth2.js";
import { DEFAULT_LEASE, type Secret } from "../../../model/filters/oauth2-client.js";
import { type Diagnostic, errorAt, warningAt } from "../../../source/diagnostic.js";
import { absolutePathFrom } from "../../../source/resolver.js";
import type { SourceValue } from "../../../source/value.js";
import { forbid } from "../../shared/keys.js";
import { checkAuthentication, checkIssuer, checkOrigins } from "../../shared/oauth2-checks.js";
import { tlsOf } from "../tls.js";
import type { OAuth2Source } from "./oauth2-schema.js";

function secretOf(item: SourceValue | undefined, diagnostics: Diagnostic[]): Secret | undefined {
  if (!item) return undefined;
  const [env, file] = [item.get("env")?.text, item.get("file")?.text];
  if (item.entries().length === 1 && env && /^[A-Za-z_]\w*$/.test(env)) return { env };
  if (item.entries().length === 1 && file) return { file: absolutePathFrom(item.file, file) };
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
