// The clusters that a policy calls, as Istio makes and names them.

import { ipVersion } from "../../bytes/ip.js";
import type { Cluster } from "../../model/cluster.js";
import { isLoopback, portOf } from "../../model/cluster.js";
import { SERVICE_PORT } from "../../model/ports.js";
import { SERVICE_CLUSTER } from "../../model/service.js";
import { UserError } from "../../source/diagnostic.js";
import { hostOf } from "../envoy-clusters.js";
import { addEnvoyFilter, requireWaypoint } from "./envoy-filters.js";
import type { IstioOptions } from "./istio-options.js";
import type { Labels, Release } from "./release.js";
import { serviceHost } from "./service.js";

const NETWORKING = "networking.istio.io/v1";
/** Sidecars listen on a ServiceEntry's port, and plain HTTP on any other could shadow its real use. */
const ENTRY_PORT = 80;
/** A plugin there guards the whole mesh. */
const ROOT_NAMESPACE = "istio-system";

function outbound(port: number, host: string): string {
  return `outbound|${port}||${host}`;
}

/** The Service that `name`, `name.namespace` or a longer form stands for. */
function meshHostOf(
  url: URL,
  { options: { namespace, clusterDomain } }: Release,
): string | undefined {
  const host = hostOf(url).replace(/\.$/, "");
  const suffix = [`.svc.${clusterDomain}`, ".svc"].find((one) => host.endsWith(one)) ?? "";
  const [name, space = namespace, ...rest] = host.slice(0, host.length - suffix.length).split(".");
  if (url.protocol !== "http:" || ipVersion(host) || isLoopback(url) || rest.length)
    return undefined;
  return `${name}.${space}.svc.${clusterDomain}`;
}

function tlsSettings(release: Release, { name, urls, tls = {} }: Cluster, label: string): object {
  const names = tls.serverName ? [tls.serverName] : [...new Set(urls.map(hostOf))];
  const keys = [...(tls.ca ? ["ca.crt"] : []), ...(tls.key ? ["tls.crt", "tls.key"] : [])];
  const credentialName = keys.length ? `${release.secretNameOf(label)}-tls` : undefined;
  if (credentialName)
    release.notes.push(
      `the filter \`${name}\` needs the Secret ${credentialName} beside the proxies, with ${keys.join(", ")}`,
    );
  return {
    mode: tls.key ? "MUTUAL" : "SIMPLE",
    sni: names.find((one) => !ipVersion(one)),
    credentialName,
    ...(tls.insecure ? { insecureSkipVerify: true } : { subjectAltNames: names }),
  };
}

function connectionPool({ thresholds }: Cluster): object | undefined {
  const limits = (thresholds as Record<string, unknown>[] | undefined)?.find(
    ({ priority }) => priority !== "HIGH",
  );
  return (
    limits && {
      tcp: { maxConnections: limits.max_connections },
      http: {
        http1MaxPendingRequests: limits.max_pending_requests,
        http2MaxRequests: limits.max_requests,
        maxRetries: limits.max_retries,
      },
    }
  );
}

/** Adds a ServiceEntry under a host name of its own, so that its TLS touches no application's traffic. */
function addEntry(release: Release, cluster: Cluster, label: string, selector?: Labels): string {
  const { urls, http2 } = cluster;
  const name = release.nameOf(label);
  const host = `${name}.${release.options.namespace}.celgate.internal`;
  const protocol = http2 ? "grpc" : "http";
  release.add(NETWORKING, "ServiceEntry", name, {
    spec: {
      hosts: [host],
      location: "MESH_EXTERNAL",
      resolution: urls.every((url) => ipVersion(hostOf(url))) ? "STATIC" : "DNS",
      ports: [{ name: protocol, number: ENTRY_PORT, protocol: protocol.toUpperCase() }],
      endpoints: urls.map((url) => ({ address: hostOf(url), ports: { [protocol]: portOf(url) } })),
    },
  });
  const tls =
    urls[0]?.protocol === "https:" ? tlsSettings(release, cluster, label) : { mode: "DISABLE" };
  const workloadSelector = selector &&
    (cluster.tls?.ca || cluster.tls?.key) && { matchLabels: selector };
  release.add(NETWORKING, "DestinationRule", name, {
    spec: {
      host,
      workloadSelector,
      trafficPolicy: { tls, connectionPool: connectionPool(cluster) },
    },
  });
  return outbound(ENTRY_PORT, host);
}

function noteLosses(
  release: Release,
  { name, statsName, tls, thresholds }: Cluster,
  inMesh: boolean,
): void {
  const lost = Object.entries({
    "stats name": statsName,
    "TLS versions, ciphers and curves": Object.values(tls?.parameters ?? {}).some(Boolean),
    "ALPN protocols": tls?.alpn,
    "TLS renegotiation": tls?.renegotiates,
    "circuit breakers; set them in the Service's own DestinationRule": inMesh && thresholds,
  });
  for (const [what, isSet] of lost)
    if (isSet) release.notes.push(`Istio is not given the filter \`${name}\`'s ${what}`);
}

/** Istio would leave TLS out altogether, where a sidecar may not read the Secret. */
export function checkSidecarTls(
  { name, tls }: Cluster,
  namespace: string,
  selector: Labels | undefined,
): void {
  if (!tls?.ca && !tls?.key) return;
  const problem = `the filter \`${name}\` has certificates of its own, and would be called in clear text`;
  if (!selector)
    throw new UserError(
      `${problem}: Istio gives them only to sidecars that are selected by a label; add --selector`,
    );
  if (namespace === ROOT_NAMESPACE)
    throw new UserError(
      `${problem} from every namespace but ${ROOT_NAMESPACE}; render the policy for each namespace`,
    );
}

/** Adds what the cluster needs, and returns its name. */
export function addCallout(
  release: Release,
  cluster: Cluster,
  label: string,
  selector?: Labels,
): string {
  if (cluster === SERVICE_CLUSTER) return outbound(SERVICE_PORT, serviceHost(release));
  if (cluster.existing) return cluster.existing;
  const [url, another] = cluster.urls;
  const meshHost = url && !another && meshHostOf(url, release);
  noteLosses(release, cluster, Boolean(meshHost));
  release.noteFixedHost(cluster);
  if (!url || !meshHost) return addEntry(release, cluster, label, selector);
  if (meshHost !== url.hostname)
    release.notes.push(`the filter \`${cluster.name}\` calls the Service ${meshHost}`);
  return outbound(portOf(url), meshHost);
}

/** A waypoint has clusters only for the hosts that an EnvoyFilter's annotation names. */
export function addReferences(
  release: Release,
  options: IstioOptions,
  clusters: Readonly<Record<string, string>> = {},
): void {
  const hosts = Object.values(clusters).flatMap(
    (name) => /^outbound\|\d+\|[^|]*\|(.+)$/.exec(name)?.[1] ?? [],
  );
  if (hosts.length === 0) return;
  requireWaypoint(options, "calls out");
  addEnvoyFilter(release, options, release.nameOf("callouts"), undefined, {
    "envoyfilter.istio.io/referenced-services": [...new Set(hosts)].join(),
  });
}
