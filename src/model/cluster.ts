import type { Header } from "./http.js";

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
  /** The servers, which share the load and have one scheme. */
  readonly urls: readonly URL[];
  /** The cluster reaches whichever host a call names, as discovery may lead to another. */
  readonly anyHost?: boolean;
  readonly http2?: boolean;
  readonly tls?: ClusterTls;
  /** Envoy's circuit breaker thresholds. */
  readonly thresholds?: readonly object[];
  readonly statsName?: string;
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** Tells a Linkerd proxy on the way where the check should go. */
export function linkerdHeader(url: URL): Header {
  return ["l5d-dst-override", `${url.hostname}:${portOf(url)}`];
}

export function isLoopback({ hostname }: URL): boolean {
  return /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}
