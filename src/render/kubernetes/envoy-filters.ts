// Istio's EnvoyFilter objects.

import { UserError } from "../../source/diagnostic.js";
import { MANAGER_TYPE, typed } from "../envoy-parts.js";
import type { IstioOptions } from "./istio-options.js";
import { GATEWAY_API, type Labels, type Release, type Target } from "./release.js";

export const CONNECTION_MANAGER = "envoy.filters.network.http_connection_manager";

export function managerPatch(context: string, settings: object): object {
  return {
    applyTo: "NETWORK_FILTER",
    match: { context, listener: { filterChain: { filter: { name: CONNECTION_MANAGER } } } },
    patch: { operation: "MERGE", value: { typed_config: typed(MANAGER_TYPE, settings) } },
  };
}

/** Istio attaches an EnvoyFilter to no Service, so the waypoint stands in for those. */
function targetsOf({ target, waypoint }: IstioOptions): readonly Target[] {
  if (!waypoint) return target;
  const others = target.filter(({ kind, name }) => kind !== "Service" && name !== waypoint);
  return [...others, { group: GATEWAY_API, kind: "Gateway", name: waypoint }];
}

export function addEnvoyFilter(
  release: Release,
  options: IstioOptions,
  name: string,
  configPatches: readonly object[] | undefined,
  annotations?: Labels,
): void {
  const { selector, target } = options;
  const spec = {
    workloadSelector: selector && { labels: selector },
    targetRefs: target.length ? targetsOf(options) : undefined,
    configPatches,
  };
  release.add("networking.istio.io/v1alpha3", "EnvoyFilter", name, { spec }, annotations);
}

/** An EnvoyFilter for a Service would do nothing. `need` says why the policy has one. */
export function requireWaypoint({ target, waypoint }: IstioOptions, need: string): void {
  if (!waypoint && target.some(({ kind }) => kind === "Service"))
    throw new UserError(
      `this policy ${need}, which takes an EnvoyFilter on the Service's waypoint; name that with --waypoint`,
    );
}
