import type { PluginConfiguration } from "../bundle/bundle.js";
import { clusterFor, socketAddress, typed } from "./envoy-parts.js";

const UPSTREAM = "upstream";

export interface BootstrapOptions {
  readonly address: string;
  readonly port: number;
  /** The path of celgate.wasm, as Envoy will see it. */
  readonly module: string;
  /** Without one, Envoy itself answers an allowed request. */
  readonly upstream?: URL;
}

export function httpFilter(configuration: PluginConfiguration | string, module: string): object {
  const value = typeof configuration === "string" ? configuration : JSON.stringify(configuration);
  return {
    name: "celgate",
    typed_config: typed("envoy.extensions.filters.http.wasm.v3.Wasm", {
      config: {
        name: "celgate",
        failure_policy: "FAIL_RELOAD",
        vm_config: {
          vm_id: "celgate",
          runtime: "envoy.wasm.runtime.v8",
          code: { local: { filename: module } },
        },
        configuration: typed("google.protobuf.StringValue", { value }),
      },
    }),
  };
}

function connectionManager(filter: object, upstream: URL | undefined): object {
  const action = upstream
    ? { route: { cluster: UPSTREAM, timeout: "0s" } }
    : { direct_response: { status: 200, body: { inline_string: "allowed\n" } } };
  return typed(
    "envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager",
    {
      stat_prefix: "ingress",
      // Without this, Envoy takes `source.address` from a client's own x-forwarded-for.
      use_remote_address: true,
      upgrade_configs: [{ upgrade_type: "websocket" }],
      route_config: {
        virtual_hosts: [
          { name: "all", domains: ["*"], routes: [{ match: { prefix: "/" }, ...action }] },
        ],
      },
      http_filters: [
        filter,
        {
          name: "router",
          typed_config: typed("envoy.extensions.filters.http.router.v3.Router", {}),
        },
      ],
    },
  );
}

export function bootstrap(
  configuration: PluginConfiguration,
  { address, port, module, upstream }: BootstrapOptions,
): object {
  const filters = [
    { name: "http", typed_config: connectionManager(httpFilter(configuration, module), upstream) },
  ];
  return {
    static_resources: {
      listeners: [
        {
          name: "ingress",
          address: socketAddress(address, port),
          enable_reuse_port: false,
          filter_chains: [{ filters }],
        },
      ],
      clusters: upstream ? [clusterFor(UPSTREAM, upstream)] : [],
    },
  };
}
