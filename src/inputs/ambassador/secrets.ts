import { fromBase64, fromUtf8, toUtf8 } from "../../bytes/encodings.js";
import type { ClusterTls } from "../../model/cluster.js";
import type { SourceValue } from "../../source/value.js";
import { reject } from "./fields.js";
import type { Inventory } from "./inventory.js";
import type { Resource } from "./resource.js";

export interface SecretReference {
  readonly name: string;
  readonly namespace?: string;
  /** Where the reference is written. An error points there, so that no secret is shown. */
  readonly item: SourceValue;
}

const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

export function readSecret(
  inventory: Inventory,
  referrer: Resource,
  { name, namespace = referrer.namespace, item }: SecretReference,
): Map<string, Uint8Array> | undefined {
  const secret = inventory.find("Secret", name, namespace);
  if (!secret)
    return reject(
      referrer,
      item,
      `there is no Secret ${name}.${namespace}`,
      inventory.adviceFor("Secret", name, namespace),
    );
  const values = new Map<string, Uint8Array>();
  for (const [key, value] of secret.document.get("data")?.entries() ?? []) {
    const text = (value.text ?? "").replace(/\s/g, "");
    if (!BASE64.test(text))
      return reject(
        referrer,
        item,
        `\`${key}\` in the Secret ${name}.${namespace} is not base64`,
        "plain text goes under `stringData`",
      );
    values.set(key, fromBase64(text));
  }
  for (const [key, value] of secret.document.get("stringData")?.entries() ?? [])
    values.set(key, toUtf8(value.text ?? ""));
  return values;
}

/** The CA and the client certificate that two Secrets hold. */
export function tlsFromSecrets(
  inventory: Inventory,
  referrer: Resource,
  ca?: SecretReference,
  client?: SecretReference,
): ClusterTls {
  const pem = (
    reference: SecretReference | undefined,
    key: string,
  ): { inline_string: string } | undefined => {
    const values = reference && readSecret(inventory, referrer, reference);
    if (!reference || !values) return undefined;
    const text = fromUtf8(values.get(key));
    return text.includes("-----BEGIN ")
      ? { inline_string: text }
      : reject(
          referrer,
          reference.item,
          `the Secret ${reference.name} has no PEM under \`${key}\``,
        );
  };
  return {
    ca: pem(ca, "tls.crt"),
    certificate: pem(client, "tls.crt"),
    key: pem(client, "tls.key"),
  };
}
