import { existsSync } from "node:fs";
import { clusterLabels, envoyClusterName } from "../bundle/clusters.js";
import { ipVersion } from "../bytes/ip.js";
import type { Cluster } from "../model/cluster.js";
import { portOf } from "../model/cluster.js";
import type { Policy } from "../model/policy.js";
import { SERVICE_CLUSTER } from "../model/service.js";
import { socketAddress, typed } from "./envoy-parts.js";

/** Where Debian, Red Hat and macOS keep the system's roots. Envoy's image is Debian's kin. */
const SYSTEM_ROOTS = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/cert.pem",
] as const;

const HTTP_OPTIONS = "envoy.extensions.upstreams.http.v3.HttpProtocolOptions";

export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

function transportSocket({ urls, http2, anyHost, tls = {} }: Cluster): object {
  const names = tls.serverName ? [tls.serverName] : [...new Set(urls.map(hostOf))];
  const [only] = names.length === 1 ? names : [];
  const common_tls_context = {
    tls_params: tls.parameters,
    alpn_protocols: tls.alpn ?? (http2 ? ["h2"] : undefined),
    tls_certificates: tls.certificate && [
      { certificate_chain: tls.certificate, private_key: tls.key },
    ],
    validation_context: tls.insecure
      ? undefined
      : {
          trusted_ca: tls.ca ?? { filename: SYSTEM_ROOTS.find(existsSync) ?? SYSTEM_ROOTS[0] },
          // Envoy checks each host of an `anyHost` cluster against its own name.
          match_typed_subject_alt_names: anyHost
            ? undefined
            : names.map((name) => ({
                san_type: ipVersion(name) ? "IP_ADDRESS" : "DNS",
                matcher: { exact: name },
              })),
        },
  };
  const sni =
    only === undefined ? { auto_host_sni: true } : { sni: ipVersion(only) ? undefined : only };
  return {
    name: "tls",
    typed_config: typed("envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext", {
      ...(!anyHost && sni),
      allow_renegotiation: tls.renegotiates || undefined,
      common_tls_context,
    }),
  };
}

function endpointsOf({ name, urls, anyHost }: Cluster): object {
  const dns_lookup_family = "V4_PREFERRED";
  if (anyHost) {
    const typed_config = typed("envoy.extensions.clusters.dynamic_forward_proxy.v3.ClusterConfig", {
      dns_cache_config: { name, dns_lookup_family },
    });
    return {
      lb_policy: "CLUSTER_PROVIDED",
      cluster_type: { name: "envoy.clusters.dynamic_forward_proxy", typed_config },
    };
  }
  const lb_endpoints = urls.map((url) => ({
    endpoint: { address: socketAddress(hostOf(url), portOf(url)) },
  }));
  return {
    ...(urls.every((url) => ipVersion(hostOf(url)))
      ? { type: "STATIC" }
      : { type: "STRICT_DNS", dns_lookup_family }),
    load_assignment: { cluster_name: name, endpoints: [{ lb_endpoints }] },
  };
}

export function envoyCluster(cluster: Cluster): object {
  const { name, urls, http2, thresholds, statsName } = cluster;
  return {
    name,
    alt_stat_name: statsName,
    ...endpointsOf(cluster),
    circuit_breakers: thresholds && { thresholds },
    typed_extension_protocol_options: http2
      ? {
          [HTTP_OPTIONS]: typed(HTTP_OPTIONS, {
            explicit_http_config: { http2_protocol_options: {} },
          }),
        }
      : undefined,
    transport_socket: urls[0]?.protocol === "https:" ? transportSocket(cluster) : undefined,
  };
}

/** Where `celgate serve` listens. */
export type ServiceAddress = Pick<Cluster, "urls" | "tls">;

/** The clusters that a policy calls, but for those that Envoy is said to have already. */
export function policyClusters(policy: Policy, service?: ServiceAddress): object[] {
  const made = [...clusterLabels(policy)].filter(([cluster]) => !cluster.existing);
  return made.map(([cluster, label]) =>
    envoyCluster({
      ...cluster,
      ...(cluster === SERVICE_CLUSTER && service),
      name: envoyClusterName(cluster, label),
    }),
  );
}
