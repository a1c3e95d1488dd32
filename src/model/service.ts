// How a policy calls our own service, and what that service must know of the policy.

import { createHash } from "node:crypto";
import { Algorithm, isAmong, SERVICE_ALGORITHM_BITS } from "../../assembly/format/filters.js";
import { HttpStatus } from "../../assembly/format/http-status.js";
import type { Cluster, ExternalFilter, JwtFilter } from "./filters/filter.js";
import type { OAuth2Client, Verifier } from "./filters/oauth2-client.js";
import { filtersOf, type Policy } from "./policy.js";
import { SERVICE_PORT } from "./ports.js";

/** Room for a refresh and its checks, each of which the service bounds. */
const SERVICE_TIMEOUT = 15_000;

/** Whoever deploys a policy says where it really is. */
export const SERVICE_CLUSTER: Cluster = {
  name: "service",
  urls: [new URL(`http://127.0.0.1:${SERVICE_PORT}`)],
  http2: true,
};

export function serviceCheck(name: string, requestHeaders: readonly string[]): ExternalFilter {
  return {
    type: "external",
    name,
    cluster: SERVICE_CLUSTER,
    protocol: {
      name: "grpc",
      contextExtensions: [],
      metadataNamespaces: [],
      routeMetadataNamespaces: [],
      includePeerCertificate: false,
      identityHeaders: [],
    },
    timeoutMilliseconds: SERVICE_TIMEOUT,
    statusOnError: HttpStatus.ServiceUnavailable,
    failureModeAllow: false,
    marksFailure: false,
    requestHeaders,
    withheldHeaders: [],
    clientCopies: [],
    addedHeaders: [],
  };
}

/** Undefined if the host can check all of the filter's algorithms. */
export function verifierOf({ algorithms, keys, issuer, cluster }: JwtFilter): Verifier | undefined {
  const names = algorithms
    .filter((algorithm) => isAmong(algorithm, SERVICE_ALGORITHM_BITS))
    .map((algorithm) => Algorithm[algorithm]);
  return names.length ? { keys, issuer, algorithms: names, tls: cluster?.tls } : undefined;
}

/** A service with an older policy then fails, rather than vouch for a token with other keys. */
export function verifierId({ keys, issuer, algorithms }: Verifier): string {
  const settings = JSON.stringify([keys.origin, keys.text, issuer, algorithms]);
  return `jwt:${createHash("sha256").update(settings).digest("base64url")}`;
}

export interface ServiceSettings {
  readonly clients: readonly OAuth2Client[];
  readonly verifiers: readonly Verifier[];
}

/** Undefined if the policy needs no service. */
export function serviceSettingsOf({ rules }: Pick<Policy, "rules">): ServiceSettings | undefined {
  const filters = filtersOf(rules);
  const clients = filters.flatMap((filter) => (filter.type === "oauth2" ? filter.client : []));
  const verifiers = filters.flatMap(
    (filter) => (filter.type === "jwt" && verifierOf(filter)) || [],
  );
  return clients.length || verifiers.length ? { clients, verifiers } : undefined;
}
