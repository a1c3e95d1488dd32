// The kinds of object that the controller reads or writes, and their paths on the API server.

import type { Labels } from "../../render/kubernetes/release.js";

export interface Kind {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
}

export interface Metadata {
  readonly name: string;
  readonly namespace: string;
  readonly uid: string;
  readonly resourceVersion: string;
  /** Only kinds with a spec have one. */
  readonly generation?: number;
  readonly deletionTimestamp?: string;
  readonly labels?: Labels;
  readonly annotations?: Labels;
  readonly ownerReferences?: readonly { readonly name: string; readonly uid: string }[];
}

export interface Stored {
  readonly metadata: Metadata;
}

function kindOf(apiVersion: string, kind: string): Kind {
  const plural = `${kind.toLowerCase().replace(/(?<!a)y$/, "ie")}s`;
  return { apiVersion, kind, plural };
}

export const POLICY = kindOf("celgate.io/v1alpha1", "Policy");
export const CONFIG_MAP = kindOf("v1", "ConfigMap");
export const SECRET = kindOf("v1", "Secret");
export const POD = kindOf("v1", "Pod");
export const SERVICE = kindOf("v1", "Service");
export const EVENT = kindOf("v1", "Event");
export const LEASE = kindOf("coordination.k8s.io/v1", "Lease");
export const GATEWAY = kindOf("gateway.networking.k8s.io/v1", "Gateway");
export const ROUTES = ["HTTPRoute", "GRPCRoute"].map((kind) => kindOf(GATEWAY.apiVersion, kind));

export const AMBASSADOR_KINDS = [
  "getambassador.io/v3alpha1",
  "gateway.getambassador.io/v1alpha1",
].flatMap((apiVersion) => ["Filter", "FilterPolicy"].map((kind) => kindOf(apiVersion, kind)));

export const ISTIO_KINDS = [
  kindOf("extensions.istio.io/v1alpha1", "WasmPlugin"),
  kindOf("extensions.istio.io/v1alpha1", "TrafficExtension"),
  kindOf("networking.istio.io/v1alpha3", "EnvoyFilter"),
  kindOf("networking.istio.io/v1", "ServiceEntry"),
  kindOf("networking.istio.io/v1", "DestinationRule"),
  kindOf("security.istio.io/v1", "AuthorizationPolicy"),
];

export const ENVOY_GATEWAY_KINDS = ["EnvoyExtensionPolicy", "EnvoyPatchPolicy"].map((kind) =>
  kindOf("gateway.envoyproxy.io/v1alpha1", kind),
);

/** What `celgate serve` runs from. */
export const SERVICE_KINDS = [
  CONFIG_MAP,
  SERVICE,
  kindOf("apps/v1", "Deployment"),
  kindOf("networking.k8s.io/v1", "NetworkPolicy"),
];

/** Without a place, it is the path of all objects of the kind. */
export function pathOf(
  { apiVersion, plural }: Kind,
  place?: { namespace: string; name?: string },
): string {
  const namespace = place ? ["namespaces", place.namespace] : [];
  const parts = [...namespace, plural, ...(place?.name ? [place.name] : [])];
  return `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}/${parts.map(encodeURIComponent).join("/")}`;
}
