// What `celgate serve` knows of a filter. It is plain data, and none of it goes into a bundle.
import type { ClusterTls } from "../cluster.js";

export type Secret =
  | { readonly env: string }
  | { readonly file: string }
  | {
      /** From a manifest. */
      readonly base64: string;
      /** The Kubernetes Secret that holds it, if one does. */
      readonly from?: { readonly name: string; readonly namespace: string; readonly key: string };
    };

/** RFC 7523. Times are in milliseconds. */
export interface JwtAssertion {
  readonly setClientID: boolean;
  readonly audience?: string;
  readonly signingMethod: string;
  readonly lifetime: number;
  readonly setNBF: boolean;
  readonly setIAT: boolean;
  readonly nbfSafetyMargin: number;
  readonly otherClaims: Readonly<Record<string, unknown>>;
  readonly otherHeaderParameters: Readonly<Record<string, unknown>>;
}

export interface ClientAuthentication {
  readonly method: "HeaderPassword" | "BodyPassword" | "JWTAssertion";
  readonly jwtAssertion: JwtAssertion;
}

export interface ProtectedOrigin {
  readonly origin: string;
  readonly includeSubdomains: boolean;
  /** What arrives in its place from a front proxy. A scheme or an authority may be `*`. */
  readonly internalOrigins: readonly string[];
}

export interface HeaderMatch {
  readonly name?: string;
  readonly value?: string;
  readonly valueRegex?: string;
  readonly negate?: boolean;
}

/** The settings of the authorization code grant. */
export interface Login {
  /** Ambassador's redirects every client, and guards logout with a token rather than by origin. */
  readonly style: "celgate" | "ambassador";
  /** The first has the callback. */
  readonly origins: readonly ProtectedOrigin[];
  readonly paths: {
    readonly callback: string;
    readonly multicookie: string;
    readonly logout: string;
    readonly postLogout?: string;
  };
  readonly cookies: {
    readonly session: string;
    readonly loginPrefix: string;
    readonly xsrf?: string;
  };
  /** Asked for at every login, beside a rule's own. */
  readonly scopes: readonly string[];
  readonly pkce: boolean;
  readonly parameters: Readonly<Record<string, string>>;
  readonly maxIdle?: number;
  readonly postLogoutRedirectUri?: string;
  /** Whether cookies end with the browser. A request that does not match gets the opposite. */
  readonly browserLifetime: { readonly value: boolean; readonly ifRequestHeader?: HeaderMatch };
}

export interface OAuth2Client {
  readonly name: string;
  readonly issuer: string;
  /** Plain HTTP beyond loopback. */
  readonly allowsHttp: boolean;
  readonly tls?: ClusterTls;
  readonly maxStale: number;
  readonly grantType: "AuthorizationCode" | "Password" | "ClientCredentials";
  readonly clientId: string;
  readonly secret?: Secret;
  readonly authentication: ClientAuthentication;
  /** `delegated` leaves it to a JWT filter in the proxy. `none` goes by the ID token. */
  readonly validation: "auto" | "jwt" | "userinfo" | "delegated" | "none";
  readonly safetyMargin: number;
  readonly allowsMalformedAccessToken: boolean;
  readonly forwardsAccessToken: boolean;
  readonly lease: number;
  readonly login?: Login;
}

export const DEFAULT_LEASE = 5000;

export const CredentialHeader = {
  username: "x-ambassador-username",
  password: "x-ambassador-password",
  clientId: "x-ambassador-client-id",
  clientSecret: "x-ambassador-client-secret",
  clientAssertion: "x-ambassador-client-assertion",
} as const;

export function credentialHeadersOfClient({ grantType }: OAuth2Client): string[] {
  const { username, password, clientId, clientSecret, clientAssertion } = CredentialHeader;
  if (grantType === "AuthorizationCode") return [];
  return grantType === "Password"
    ? [username, password]
    : [clientId, clientSecret, clientAssertion];
}

/** Browsers send no fetch metadata over plain HTTP, so there it goes by what is accepted. */
export function isNavigation(header: (name: string) => string | undefined): boolean {
  const mode = header("sec-fetch-mode");
  if (mode) return mode === "navigate";
  return (
    Boolean(header("accept")?.includes("text/html")) &&
    header("x-requested-with") !== "XMLHttpRequest"
  );
}
