import { existsSync } from "node:fs";
import { isIP } from "node:net";

/** Where Debian, Red Hat and macOS keep the system's roots. Envoy's image is Debian's kin. */
const SYSTEM_ROOTS = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/cert.pem",
] as const;

export function typed(type: string, fields: object): object {
  return { "@type": `type.googleapis.com/${type}`, ...fields };
}

export function socketAddress(address: string, port: number): object {
  return { socket_address: { address, port_value: port } };
}

function verifiedTls(host: string): object {
  const common_tls_context = {
    validation_context: {
      trusted_ca: { filename: SYSTEM_ROOTS.find(existsSync) ?? SYSTEM_ROOTS[0] },
      match_typed_subject_alt_names: [
        { san_type: isIP(host) ? "IP_ADDRESS" : "DNS", matcher: { exact: host } },
      ],
    },
  };
  return {
    name: "tls",
    typed_config: typed("envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext", {
      sni: isIP(host) ? undefined : host,
      common_tls_context,
    }),
  };
}

export function clusterFor(name: string, url: URL): object {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const secure = url.protocol === "https:";
  const endpoint = { address: socketAddress(host, Number(url.port || (secure ? 443 : 80))) };
  return {
    name,
    ...(isIP(host)
      ? { type: "STATIC" }
      : { type: "STRICT_DNS", dns_lookup_family: "V4_PREFERRED" }),
    load_assignment: { cluster_name: name, endpoints: [{ lb_endpoints: [{ endpoint }] }] },
    transport_socket: secure ? verifiedTls(host) : undefined,
  };
}
