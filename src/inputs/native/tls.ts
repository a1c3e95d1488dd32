import type { z } from "zod";
import type { ClusterTls, DataSource } from "../../model/cluster.js";
import type { tlsSchema } from "../../model/fields.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { errorAt } from "../../source/diagnostic.js";
import { absolutePathFrom } from "../../source/resolver.js";
import type { SourceValue } from "../../source/value.js";

/** Paths count from the policy file's folder. */
export function tlsOf(
  item: SourceValue,
  source: z.output<typeof tlsSchema> | undefined,
  diagnostics: Diagnostic[],
): ClusterTls | undefined {
  if (!source) return undefined;
  if (!source.certificate !== !source.key)
    diagnostics.push(
      errorAt(item.placeOfKey("tls"), "a client certificate needs both `certificate` and `key`"),
    );
  const file = (path?: string): DataSource | undefined =>
    path ? { filename: absolutePathFrom(item.file, path) } : undefined;
  return {
    ca: file(source.ca),
    certificate: file(source.certificate),
    key: file(source.key),
    serverName: source.serverName,
  };
}
