// Where the keys for tokens come from, and which algorithms there are.

import { Algorithm, type KeyOrigin } from "../../../assembly/format/filters.js";
import type { ClusterTls } from "../cluster.js";

export interface KeySource {
  readonly origin: KeyOrigin;
  readonly text: string;
  /** In milliseconds. A refresh of zero leaves it to Cache-Control. */
  readonly timing?: {
    readonly refresh: number;
    readonly maxStale: number;
    readonly cooldown: number;
  };
}

/** The signatures of a `jwt` filter that the host cannot check. */
export interface Verifier {
  readonly keys: KeySource;
  readonly issuer?: string;
  readonly algorithms: readonly string[];
  readonly tls?: ClusterTls;
}

export const DEFAULT_TIMING = { refresh: 0, maxStale: 24 * 3_600_000, cooldown: 10_000 };

export const HOST_ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "ES256",
  "ES384",
  "ES512",
  "HS256",
  "HS384",
  "HS512",
] as const;
export const SERVICE_ALGORITHMS = ["PS256", "PS384", "PS512", "EdDSA"] as const;
export const PUBLIC_KEY_ALGORITHMS = HOST_ALGORITHMS.filter((name) => !name.startsWith("HS"));

export function algorithmsOf(names: readonly string[]): Algorithm[] {
  return names.map((name) =>
    name === "none" ? Algorithm.None : Algorithm[name as keyof typeof Algorithm],
  );
}

export function discoveryUrl(issuer: string): string {
  return `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
}
