// What the token endpoint gave, once it has been checked.
import { compactVerify, decodeJwt, decodeProtectedHeader, type JWTPayload } from "jose";
import type { TokenEndpointResponse } from "openid-client";
import { PUBLIC_KEY_ALGORITHMS, SERVICE_ALGORITHMS } from "../../model/filters/key-source.js";
import { InvalidToken, Outage } from "../failures.js";
import { secretOf } from "./client-authentication.js";
import type { Provider } from "./provider.js";

const ALGORITHMS = [...PUBLIC_KEY_ALGORITHMS, ...SERVICE_ALGORITHMS];
/** For a provider that does not say. */
const DEFAULT_LIFETIME_SECONDS = 3600;
/** For `nbf` and `iat` only. */
const CLOCK_TOLERANCE_SECONDS = 30;
/** RFC 6750's b64token. */
const BEARER_SYNTAX = /^[\w.~+/-]+=*$/;

/** A session's tokens. They are stored, so a change here needs a new session version. */
export interface Tokens {
  readonly accessToken: string;
  readonly refreshToken?: string;
  readonly idToken?: string;
  /** JSON, as the provider wrote it. */
  readonly userinfo?: string;
  /** How the access token was validated. `userinfo` is due again at each check. */
  readonly validation: "jwt" | "userinfo" | "delegated" | "none";
  readonly subject?: string;
  readonly scopes: readonly string[];
  /** The access token's own, in milliseconds since 1970. */
  readonly expiresAt: number;
}

export function payloadText(jwt: string): string {
  return Buffer.from(jwt.split(".")[1] ?? "", "base64url").toString();
}

export function claimsOf(token: string): JWTPayload {
  try {
    return decodeJwt(token);
  } catch {
    return {};
  }
}

function subjectIn(json: string): unknown {
  try {
    return JSON.parse(json).sub;
  } catch {
    throw new Outage("provider", "the userinfo endpoint did not answer with a JSON object");
  }
}

function algorithmOf(jwt: string): string | undefined {
  try {
    return decodeProtectedHeader(jwt).alg;
  } catch {
    return undefined;
  }
}

async function checkSignature(provider: Provider, jwt: string, what: string): Promise<void> {
  const secret = algorithmOf(jwt)?.startsWith("HS") && secretOf(provider.client);
  const valid = secret
    ? await compactVerify(jwt, secret).catch(() => false)
    : (await provider.keys.verify(jwt, ALGORITHMS)) === "valid";
  if (!valid) throw new InvalidToken(`the ${what}'s signature is wrong, or its key is unknown`);
}

/** Asks the provider for the user's claims. Undefined if it refuses the token. */
async function fetchUserinfo(
  provider: Provider,
  accessToken: string,
  subject?: string,
): Promise<string | undefined> {
  const { userinfo_endpoint } = await provider.metadata.get();
  if (!userinfo_endpoint) return undefined;
  const headers = { authorization: `Bearer ${accessToken}`, accept: "application/json" };
  const response = await provider.http.send(userinfo_endpoint, { headers });
  if (!response.ok) return undefined;
  const body = await response.text();
  const isSigned = response.headers.get("content-type")?.startsWith("application/jwt");
  if (isSigned) await checkSignature(provider, body.trim(), "userinfo");
  const json = isSigned ? payloadText(body) : body;
  const named = subjectIn(json);
  if (typeof named !== "string") throw new InvalidToken("the userinfo names no subject");
  if (subject !== undefined && named !== subject)
    throw new InvalidToken("the userinfo is about another subject");
  return json;
}

async function checkAccessClaims(
  provider: Provider,
  { iss, exp, nbf, iat }: JWTPayload,
): Promise<void> {
  const latest = Date.now() / 1000 + CLOCK_TOLERANCE_SECONDS;
  if (iss !== undefined && iss !== (await provider.metadata.get()).issuer)
    throw new InvalidToken("the access token is from another issuer");
  if ([exp, nbf, iat].some((time) => time !== undefined && typeof time !== "number"))
    throw new InvalidToken("a time in the access token is not a number");
  if (Math.max(nbf ?? 0, iat ?? 0) > latest)
    throw new InvalidToken("the access token is not valid yet");
}

async function validationOf(
  provider: Provider,
  accessToken: string,
): Promise<Tokens["validation"]> {
  const { validation } = provider.client;
  if (validation !== "auto" && validation !== "jwt") return validation;
  const claims = claimsOf(accessToken);
  if (
    Object.keys(claims).length &&
    (await provider.keys.verify(accessToken, ALGORITHMS)) === "valid"
  ) {
    await checkAccessClaims(provider, claims);
    return "jwt";
  }
  if (validation === "jwt")
    throw new InvalidToken("the access token is not a JWT that the provider has signed");
  return "userinfo";
}

function scopesIn(scope: unknown): string[] | undefined {
  const list =
    typeof scope === "string" ? scope.split(" ") : Array.isArray(scope) ? scope : undefined;
  return list?.filter((one) => typeof one === "string" && /^\S+$/.test(one));
}

/** `requested` stands for scopes that the provider does not name. `previous` is what a refresh replaces. */
export async function checkTokens(
  provider: Provider,
  response: TokenEndpointResponse,
  requested: readonly string[],
  previous?: Tokens,
): Promise<Tokens> {
  const { access_token: accessToken, id_token, expires_in } = response;
  const { client } = provider;
  const now = Date.now();
  if (response.token_type !== "bearer")
    throw new InvalidToken("the access token is not a bearer token");
  if (!(client.allowsMalformedAccessToken ? /^[ -~]+$/ : BEARER_SYNTAX).test(accessToken))
    throw new InvalidToken("the access token has characters that RFC 6750 does not allow");
  if (id_token) await checkSignature(provider, id_token, "ID token");
  const idToken = id_token ?? previous?.idToken;
  const validation = await validationOf(provider, accessToken);
  const claims = validation === "jwt" || validation === "delegated" ? claimsOf(accessToken) : {};
  const subject = idToken ? claimsOf(idToken).sub : undefined;
  if (previous && subject !== previous.subject)
    throw new InvalidToken("the refreshed ID token is about another subject");

  const wantsUserinfo = validation === "userinfo" || client.login?.style === "celgate";
  const userinfo = wantsUserinfo ? await fetchUserinfo(provider, accessToken, subject) : undefined;
  if (validation === "userinfo" && !userinfo)
    throw new InvalidToken("the userinfo endpoint does not accept the access token");

  const lifetime =
    expires_in ?? (claims.exp === undefined ? DEFAULT_LIFETIME_SECONDS : Number.POSITIVE_INFINITY);
  const expiresAt = Math.floor(
    Math.min(now + lifetime * 1000, Number(claims.exp ?? Number.POSITIVE_INFINITY) * 1000),
  );
  if (!(expiresAt - client.safetyMargin > Date.now()))
    throw new InvalidToken("the access token has expired, or would within the safety margin");
  const scopes =
    scopesIn(validation === "jwt" ? claims.scope : undefined) ??
    scopesIn(response.scope) ??
    requested;
  return {
    accessToken,
    refreshToken: response.refresh_token ?? previous?.refreshToken,
    idToken,
    userinfo,
    validation,
    subject,
    scopes: [...new Set([...(idToken ? ["openid"] : []), ...scopes])],
    expiresAt,
  };
}

/** Checks a session's tokens again. Undefined if the provider no longer accepts them. */
export async function recheckTokens(
  provider: Provider,
  tokens: Tokens,
): Promise<Tokens | undefined> {
  if (tokens.validation !== "userinfo") return tokens;
  const userinfo = await fetchUserinfo(provider, tokens.accessToken, tokens.subject);
  return userinfo ? { ...tokens, userinfo } : undefined;
}

export function hasScopes({ scopes }: Tokens, required: readonly string[]): boolean {
  return required.every((scope) => scope === "offline_access" || scopes.includes(scope));
}
