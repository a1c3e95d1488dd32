// A bootstrap with one listener.

import type { Policy } from "../model/policy.js";
import { envoyCluster, policyClusters, type ServiceAddress } from "./envoy-clusters.js";
import { type FilterOptions, httpFilter } from "./envoy-filter.js";
import { LOOPBACK, MANAGER_TYPE, socketAddress, typed } from "./envoy-parts.js";
import { accessLogTo, NATIVE_STATS_RUNTIME, STATS_CONFIG } from "./envoy-telemetry.js";
import { type BodyRoom, needsOf, roomFor } from "./plugin-needs.js";

const UPSTREAM = "upstream";

export interface FragmentOptions extends Pick<FilterOptions, "accessLog" | "host"> {
  /** The path of celgate.wasm or of the native library, as Envoy will see it. */
  readonly module: string;
  readonly service?: ServiceAddress;
}

/** A policy's share of a bootstrap, each part under the key where it belongs. */
export interface Fragment extends BodyRoom {
  readonly http_filters: readonly object[];
  readonly access_log?: readonly object[];
  readonly clusters: readonly object[];
  readonly stats_config: object;
  readonly layered_runtime?: object;
}

export interface ListenerOptions {
  readonly address: string;
  readonly port: number;
  /** Without one, Envoy itself answers an allowed request. */
  readonly upstream?: URL;
  /** On loopback. */
  readonly adminPort?: number;
}

export function fragmentOf(
  policy: Policy,
  { module, service, accessLog, host }: FragmentOptions,
): Fragment {
  return {
    http_filters: [httpFilter(policy, module, { accessLog, host })],
    access_log: accessLog ? [accessLogTo("Stdout")] : undefined,
    ...roomFor(needsOf(policy).bodyBytes),
    clusters: policyClusters(policy, service),
    stats_config: STATS_CONFIG,
    layered_runtime: host === "native" ? NATIVE_STATS_RUNTIME : undefined,
  };
}

function connectionManager(
  { http_filters, access_log, http2_protocol_options }: Fragment,
  upstream: URL | undefined,
): object {
  const action = upstream
    ? { route: { cluster: UPSTREAM, timeout: "0s" } }
    : { direct_response: { status: 200, body: { inline_string: "allowed\n" } } };
  return typed(MANAGER_TYPE, {
    stat_prefix: "ingress",
    // Without this, Envoy takes `source.address` from a client's own x-forwarded-for.
    use_remote_address: true,
    upgrade_configs: [{ upgrade_type: "websocket" }],
    http2_protocol_options,
    access_log,
    route_config: {
      virtual_hosts: [
        { name: "all", domains: ["*"], routes: [{ match: { prefix: "/" }, ...action }] },
      ],
    },
    http_filters: [
      ...http_filters,
      {
        name: "router",
        typed_config: typed("envoy.extensions.filters.http.router.v3.Router", {}),
      },
    ],
  });
}

export function bootstrap(
  fragment: Fragment,
  { address, port, upstream, adminPort }: ListenerOptions,
): object {
  const listener = {
    name: "ingress",
    address: socketAddress(address, port),
    enable_reuse_port: false,
    per_connection_buffer_limit_bytes: fragment.per_connection_buffer_limit_bytes,
    filter_chains: [
      { filters: [{ name: "http", typed_config: connectionManager(fragment, upstream) }] },
    ],
  };
  const clusters = [
    ...(upstream ? [envoyCluster({ name: UPSTREAM, urls: [upstream] })] : []),
    ...fragment.clusters,
  ];
  return {
    static_resources: { listeners: [listener], clusters },
    stats_config: fragment.stats_config,
    layered_runtime: fragment.layered_runtime,
    admin: adminPort === undefined ? undefined : { address: socketAddress(LOOPBACK, adminPort) },
  };
}
