// What the controller hands to a compiling thread, and what it gets back.

import type { ResourceStatus } from "../../inputs/ambassador/status.js";
import type { KubernetesObject, Labels } from "../../render/kubernetes/release.js";
import type { Spec } from "../resource/policy.js";

/** The controller's flags that bear on what is rendered. */
export interface HostSettings {
  readonly host: "istio" | "envoy-gateway";
  readonly module: string;
  /** For a policy with `mcp`. */
  readonly mcpModule?: string;
  readonly sha256?: string;
  readonly pullSecret?: string;
  readonly clusterDomain: string;
  readonly serviceImage?: string;
  readonly trafficExtension?: boolean;
  readonly proxyNamespace: string;
  readonly ambassadorId: string;
}

export interface Job {
  readonly namespace: string;
  /** Without it, the manifests are only checked. */
  readonly resource?: { readonly name: string; readonly spec: Spec };
  /** Ambassador's resources and their Secrets, each as a file. */
  readonly manifests: readonly { readonly name: string; readonly text: string }[];
  /** The data of the ConfigMaps that have been asked for, by name. One that does not exist has none. */
  readonly configMaps: ReadonlyMap<string, Labels | undefined>;
}

export interface Compiled {
  /** Left out if there is an error. */
  readonly objects?: readonly KubernetesObject[];
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  readonly resources: readonly ResourceStatus[];
  /** The ConfigMaps that the policy names. If the job lacked one, the rest of this result does not count. */
  readonly configMaps: readonly string[];
}

export function failure(message: string): Compiled {
  return { errors: [message], warnings: [], notes: [], resources: [], configMaps: [] };
}
