import {
  type Algorithm,
  CredentialPlace,
  type KeyOrigin,
} from "../../../assembly/format/filters.js";
import type { Node } from "../../cel/node.js";
import type { Value } from "../../cel/value.js";
import type { Place } from "../../source/diagnostic.js";
import type { Header, HeaderSetting, Response } from "../policy.js";
import { credentialHeadersOfClient, type OAuth2Client } from "./oauth2-client.js";

/** Envoy's DataSource. It goes into Envoy's own config, never into a bundle. */
export type DataSource = { readonly filename: string } | { readonly inline_string: string };

export interface ClusterTls {
  /** The system's roots if left out. */
  readonly ca?: DataSource;
  readonly certificate?: DataSource;
  readonly key?: DataSource;
  /** For SNI and verification, in place of the URL's host. */
  readonly serverName?: string;
  /** Envoy's TlsParameters. */
  readonly parameters?: object;
  readonly alpn?: readonly string[];
  readonly insecure?: boolean;
  readonly renegotiates?: boolean;
}

/** Where a filter's calls go. */
export interface Cluster {
  readonly name: string;
  /** A cluster that the host already has, in place of all that follows. */
  readonly existing?: string;
  /** They share the load, and have one scheme. */
  readonly urls: readonly URL[];
  /** It reaches whichever host a call names, as discovery may lead to another. */
  readonly anyHost?: boolean;
  readonly http2?: boolean;
  readonly tls?: ClusterTls;
  /** Envoy's circuit breaker thresholds. */
  readonly thresholds?: readonly object[];
  readonly statsName?: string;
}

/** Header names in lower case, in which `*` stands for any characters. */
export type HeaderGlobs = readonly string[];

export interface HttpProtocol {
  readonly name: "http";
  readonly pathPrefix?: string;
  readonly pathOverride?: string;
  readonly upstreamHeaders: HeaderGlobs;
  readonly appendedHeaders: HeaderGlobs;
  readonly responseHeaders: HeaderGlobs;
  readonly metadataHeaders: HeaderGlobs;
  readonly denialHeaders: HeaderGlobs;
}

export interface GrpcProtocol {
  readonly name: "grpc";
  readonly contextExtensions: readonly Header[];
  readonly metadataNamespaces: readonly string[];
  readonly routeMetadataNamespaces: readonly string[];
  readonly includePeerCertificate: boolean;
  /** What the service may set, as far as the policy knows. */
  readonly identityHeaders: HeaderGlobs;
}

export interface ExternalFilter {
  readonly type: "external";
  readonly name: string;
  readonly cluster: Cluster;
  readonly protocol: HttpProtocol | GrpcProtocol;
  readonly timeoutMilliseconds: number;
  readonly statusOnError: number;
  readonly failureModeAllow: boolean;
  readonly marksFailure: boolean;
  readonly body?: {
    readonly maxBytes: number;
    readonly allowPartial: boolean;
    readonly asBytes: boolean;
    /** In milliseconds. */
    readonly idleTimeout?: number;
  };
  readonly requestHeaders: HeaderGlobs;
  readonly withheldHeaders: HeaderGlobs;
  /** The identity headers of which the service gets the client's copy. */
  readonly clientCopies: HeaderGlobs;
  readonly addedHeaders: readonly Header[];
}

/** Where a request carries a token or a key. */
export interface Credential {
  readonly place: CredentialPlace;
  readonly name: string;
  readonly prefix: string;
}

export interface KeySource {
  readonly origin: KeyOrigin;
  readonly text: string;
  /** In milliseconds. A refresh of zero leaves it to Cache-Control. */
  readonly timing?: {
    readonly refresh: number;
    readonly maxStale: number;
    readonly cooldown: number;
  };
}

export interface JwtFilter {
  readonly type: "jwt";
  readonly name: string;
  /** Only for keys that are fetched. */
  readonly cluster?: Cluster;
  readonly keys: KeySource;
  readonly algorithms: readonly Algorithm[];
  /** Left out if Envoy has verified the token. */
  readonly credential?: Credential;
  readonly issuer?: string;
  readonly audiences: readonly string[];
  readonly required: Readonly<Partial<Record<"iss" | "aud" | "exp" | "nbf" | "iat", boolean>>>;
  /** In milliseconds. Without one for `iat`, that claim's value is not checked. */
  readonly leeway: { readonly exp: number; readonly nbf: number; readonly iat?: number };
  readonly exchange?: { readonly originalIssuers: readonly string[] };
  readonly realm: string;
  readonly injectedHeaders: readonly HeaderSetting[];
  readonly errorResponse?: { readonly headers: readonly HeaderSetting[]; readonly body: Node };
}

export interface ApiKey {
  readonly name: string;
  readonly sha256: Uint8Array;
  readonly scopes: readonly string[];
  readonly claims: Value;
}

export interface ApiKeyFilter {
  readonly type: "apiKey";
  readonly name: string;
  readonly cluster?: undefined;
  readonly credential: Credential;
  readonly keys: readonly ApiKey[];
  /** For a key that is missing or wrong. */
  readonly refusal: Response;
}

export interface OAuth2Filter {
  readonly type: "oauth2";
  readonly name: string;
  readonly place: Place;
  readonly cluster?: undefined;
  readonly client: OAuth2Client;
  /** For a rule that gives none. */
  readonly sameSite?: string;
  readonly injectedHeaders: readonly HeaderSetting[];
  /** The JWT filter that checks its access tokens. */
  readonly delegation?: {
    readonly filter: JwtFilter;
    readonly scopes: readonly string[];
    readonly inheritsScopes: boolean;
    readonly stripsInherited: boolean;
  };
}

export type Filter = ExternalFilter | JwtFilter | ApiKeyFilter | OAuth2Filter;

export const FAILURE_HEADER = "x-envoy-auth-failure-mode-allowed";

/** The headers that a filter sets as an identity, and that a client therefore must not. */
export function headersSetBy(filter: Filter): string[] {
  if (filter.type !== "external")
    return filter.type === "apiKey" ? [] : filter.injectedHeaders.map(({ name }) => name);
  const { protocol, failureModeAllow } = filter;
  return [
    ...(protocol.name === "grpc" ? protocol.identityHeaders : []),
    ...(failureModeAllow ? [FAILURE_HEADER] : []),
  ];
}

/** The headers of an HTTP service's reply that go to the upstream. They may be an identity, or standard ones. */
export function relayedHeadersOf(filter: Filter): string[] {
  if (filter.type !== "external" || filter.protocol.name !== "http") return [];
  return [...filter.protocol.upstreamHeaders, ...filter.protocol.appendedHeaders];
}

export function bodyLimitOf(filter: Filter): number {
  return filter.type === "external" ? (filter.body?.maxBytes ?? 0) : 0;
}

/** The headers in which these filters look for a credential. */
export function credentialHeadersOf(filters: readonly Filter[]): string[] {
  return filters.flatMap((filter) => {
    if (filter.type === "oauth2") return credentialHeadersOfClient(filter.client);
    return filter.type !== "external" && filter.credential?.place === CredentialPlace.Header
      ? filter.credential.name
      : [];
  });
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** Tells a Linkerd proxy on the way where the check should go. */
export function linkerdHeader(url: URL): Header {
  return ["l5d-dst-override", `${url.hostname}:${portOf(url)}`];
}
