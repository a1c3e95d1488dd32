// From 1.10, an EnvoyExtensionPolicy can name the backends that its module calls.

import { ipVersion } from "../../bytes/ip.js";
import { type Cluster, portOf } from "../../model/cluster.js";
import { UserError } from "../../source/diagnostic.js";
import { hostOf } from "../envoy-clusters.js";
import type { Release } from "./release.js";

export const ENVOY_GATEWAY_GROUP = "gateway.envoyproxy.io";
const MAX_BACKENDS = 16;

export class Backends {
  /** For the policy's `backends`. */
  readonly entries: object[] = [];

  constructor(private readonly release: Release) {}

  /** Adds a Backend, and gives the name of the cluster that Envoy Gateway makes of it. */
  add(cluster: Cluster, label: string): string {
    const { release } = this;
    const { namespace, target } = release.options;
    const [gateway, another] = target;
    if (gateway?.kind !== "Gateway" || another)
      throw new UserError(
        "this policy calls out, and a backend's cluster belongs to one Gateway; render it for each",
      );
    if (this.entries.length === MAX_BACKENDS)
      throw new UserError(
        `Envoy Gateway takes at most ${MAX_BACKENDS} backends; leave out --host-version`,
      );
    const name = release.nameOf(label);
    const endpoints = cluster.urls.map((url) => {
      const [host, port] = [hostOf(url), portOf(url)];
      return ipVersion(host)
        ? { ip: { address: host, port } }
        : { fqdn: { hostname: this.qualified(host), port } };
    });
    const appProtocols = cluster.http2 ? [`${ENVOY_GATEWAY_GROUP}/h2c`] : undefined;
    this.checkFits(cluster);
    release.noteFixedHost(cluster);
    const tls = cluster.urls[0]?.protocol === "https:" ? this.tlsOf(cluster, name) : undefined;
    release.add(`${ENVOY_GATEWAY_GROUP}/v1alpha1`, "Backend", name, {
      spec: { endpoints, appProtocols, tls },
    });
    this.entries.push({ name, backendRef: { group: ENVOY_GATEWAY_GROUP, kind: "Backend", name } });
    return `envoyextensionpolicy/${namespace}/${release.name}/backend/${name}/gateway/${namespace}/${gateway.name}/0`;
  }

  /** A Backend's host needs a dot. One without is a Service of the policy's namespace. */
  private qualified(host: string): string {
    const { namespace, clusterDomain } = this.release.options;
    return host.includes(".") ? host : `${host}.${namespace}.svc.${clusterDomain}`;
  }

  private checkFits({ name, tls = {}, thresholds, statsName }: Cluster): void {
    const [lacking] =
      Object.entries({
        "client certificate": tls.key,
        "TLS settings":
          tls.insecure ||
          tls.alpn ||
          tls.renegotiates ||
          Object.values(tls.parameters ?? {}).some(Boolean),
        "circuit breakers": thresholds,
        "stats name": statsName,
      }).find(([, isSet]) => isSet) ?? [];
    if (lacking)
      throw new UserError(
        `celgate cannot give a Backend the filter \`${name}\`'s ${lacking}; leave out --host-version`,
      );
  }

  /** Envoy Gateway checks the server's certificate against `sni`. */
  private tlsOf({ name: filter, urls, tls = {} }: Cluster, name: string): object {
    const [sni = "", another] = tls.serverName ? [tls.serverName] : new Set(urls.map(hostOf));
    if (another || ipVersion(sni))
      throw new UserError(
        `a Backend checks a certificate against one host name; give the filter \`${filter}\` a \`tls.serverName\``,
      );
    const roots = this.release.inlined(tls.ca);
    if (!roots || !("inline_string" in roots)) return { sni, wellKnownCACertificates: "System" };
    this.release.add("v1", "ConfigMap", name, { data: { "ca.crt": roots.inline_string } });
    return { sni, caCertificateRefs: [{ group: "", kind: "ConfigMap", name }] };
  }
}
