import {
  Algorithm,
  isAmong,
  KeyOrigin,
  SERVICE_ALGORITHM_BITS,
} from "../../../assembly/format/filters.js";
import type { Node } from "../../cel/node.js";
import type { Cluster } from "../cluster.js";
import type { HeaderSetting } from "../http.js";
import type { Credential } from "./credential.js";
import { headerNamesOf } from "./credential.js";
import type { KeySource, Verifier } from "./key-source.js";
import type { FilterTraits } from "./traits.js";
import { NO_TRAITS } from "./traits.js";
export interface JwtFilter {
  readonly type: "jwt";
  readonly name: string;
  /** Only for keys that are fetched. */
  readonly cluster?: Cluster;
  readonly keys: KeySource;
  readonly algorithms: readonly Algorithm[];
  /** Left out if Envoy has verified the token. */
  readonly credential?: Credential;
  readonly issuer?: string;
  readonly audiences: readonly string[];
  readonly required: Readonly<Partial<Record<"iss" | "aud" | "exp" | "nbf" | "iat", boolean>>>;
  /** In milliseconds. Without one for `iat`, that claim's value is not checked. */
  readonly leeway: { readonly exp: number; readonly nbf: number; readonly iat?: number };
  readonly exchange?: { readonly originalIssuers: readonly string[] };
  readonly realm: string;
  readonly injectedHeaders: readonly HeaderSetting[];
  readonly errorResponse?: { readonly headers: readonly HeaderSetting[]; readonly body: Node };
}

/** What our service needs to check the filter's signatures. Undefined if the host can check them all. */
export function verifierOf({ algorithms, keys, issuer, cluster }: JwtFilter): Verifier | undefined {
  const names = algorithms
    .filter((algorithm) => isAmong(algorithm, SERVICE_ALGORITHM_BITS))
    .map((algorithm) => Algorithm[algorithm]);
  return names.length ? { keys, issuer, algorithms: names, tls: cluster?.tls } : undefined;
}

export function jwtTraits(filter: JwtFilter): FilterTraits {
  const { injectedHeaders, credential, keys } = filter;
  return {
    ...NO_TRAITS,
    headersSet: injectedHeaders.map(({ name }) => name),
    credentialHeaders: headerNamesOf(credential),
    environmentVariables: keys.origin === KeyOrigin.Environment ? [keys.text] : [],
    verifier: verifierOf(filter),
    authenticates: true,
  };
}
