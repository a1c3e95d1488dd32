import type { Header } from "../model.js";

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
}

/** Where a filter's calls go. */
export interface Cluster {
  readonly name: string;
  /** A cluster that the host already has, in place of all that follows. */
  readonly existing?: string;
  /** They share the load, and have one scheme. */
  readonly urls: readonly URL[];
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
  };
  readonly requestHeaders: HeaderGlobs;
  readonly withheldHeaders: HeaderGlobs;
  /** The identity headers of which the service gets the client's copy. */
  readonly clientCopies: HeaderGlobs;
  readonly addedHeaders: readonly Header[];
}

export type Filter = ExternalFilter;

const FAILURE_HEADER = "x-envoy-auth-failure-mode-allowed";

/** The headers that a filter may set, and that a client therefore must not. */
export function headersSetBy(filter: Filter): string[] {
  const { protocol, failureModeAllow } = filter;
  const set =
    protocol.name === "http"
      ? [...protocol.upstreamHeaders, ...protocol.appendedHeaders]
      : protocol.identityHeaders;
  return [...set, ...(failureModeAllow ? [FAILURE_HEADER] : [])];
}

export function bodyLimitOf(filter: Filter): number {
  return filter.body?.maxBytes ?? 0;
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** Tells a Linkerd proxy on the way where the check should go. */
export function linkerdHeader(url: URL): Header {
  return ["l5d-dst-override", `${url.hostname}:${portOf(url)}`];
}
