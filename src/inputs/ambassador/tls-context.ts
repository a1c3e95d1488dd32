import { z } from "zod";
import type { ClusterTls, DataSource } from "../../model/cluster.js";
import { serverName } from "../../model/fields.js";
import type { SourceValue } from "../../source/value.js";
import { flag, readFields, reject } from "./fields.js";
import type { Inventory } from "./inventory.js";
import type { Resource } from "./resource.js";
import { type SecretReference, tlsFromSecrets } from "./secrets.js";

const version = z
  .enum(["v1.0", "v1.1", "v1.2", "v1.3"])
  .transform((text) => `TLS${text.replace(".", "_")}`);

const schema = z
  .strictObject({
    secret: z.string(),
    ca_secret: z.string(),
    secret_namespacing: flag,
    cert_chain_file: z.string(),
    private_key_file: z.string(),
    cacert_chain_file: z.string(),
    sni: serverName,
    alpn_protocols: z.string(),
    min_tls_version: version,
    max_tls_version: version,
    cipher_suites: z.array(z.string()),
    ecdh_curves: z.array(z.string()),
    crl_secret: z.string(),
    v3CRLSecret: z.string(),
    // These concern only the context's use on a listener.
    hosts: z.unknown(),
    cert_required: z.unknown(),
    redirect_cleartext_from: z.unknown(),
  })
  .partial();

/** Emissary knows a TLSContext by its name alone, in any namespace. Errors go to the referrer. */
export function readTlsContext(
  inventory: Inventory,
  referrer: Resource,
  item: SourceValue,
  name: string,
): ClusterTls | undefined {
  const [first, second] = inventory.all("TLSContext").filter((context) => context.name === name);
  const found =
    inventory.find("TLSContext", name, referrer.namespace) ?? (second ? undefined : first);
  if (!found)
    return reject(
      referrer,
      item,
      `there is ${second ? "more than one" : "no"} TLSContext \`${name}\``,
      inventory.adviceFor("TLSContext", name, referrer.namespace),
    );
  const context = { ...found, diagnostics: referrer.diagnostics };
  const spec = readFields(context, context.spec, schema);
  if (!spec) return undefined;
  if (spec.crl_secret ?? spec.v3CRLSecret)
    reject(
      context,
      context.spec,
      "celgate cannot check a revocation list",
      "make the cluster yourself, and name it in a native `external` filter",
    );

  const secret = (key: "secret" | "ca_secret"): SecretReference | undefined => {
    const [, short, namespace] =
      (spec.secret_namespacing !== false && /^(.+)\.([^.]+)$/.exec(spec[key] ?? "")) || [];
    return spec[key]
      ? { name: short ?? spec[key], namespace, item: context.spec.at(key) }
      : undefined;
  };
  const file = (filename?: string): DataSource | undefined => (filename ? { filename } : undefined);
  const { ca, certificate, key } = tlsFromSecrets(
    inventory,
    context,
    secret("ca_secret"),
    secret("secret"),
  );
  return {
    ca: ca ?? file(spec.cacert_chain_file),
    certificate: certificate ?? file(spec.cert_chain_file),
    key: key ?? file(spec.private_key_file),
    serverName: spec.sni,
    alpn: spec.alpn_protocols?.split(",").map((protocol) => protocol.trim()),
    parameters: {
      tls_minimum_protocol_version: spec.min_tls_version,
      tls_maximum_protocol_version: spec.max_tls_version,
      cipher_suites: spec.cipher_suites,
      ecdh_curves: spec.ecdh_curves,
    },
  };
}
