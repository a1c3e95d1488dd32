import { KeyOrigin } from "../../assembly/format/filters.js";
import { pluginConfiguration } from "../bundle/bundle.js";
import { bodyLimitOf } from "../policy/filters/model.js";
import { filtersOf, type Policy } from "../policy/model.js";
import { envoyCluster, policyClusters, type ServiceAddress } from "./envoy-clusters.js";
import { socketAddress, typed } from "./envoy-parts.js";

const UPSTREAM = "upstream";
const ENVOY_BUFFER_BYTES = 1 << 20;

export interface BootstrapOptions {
  readonly address: string;
  readonly port: number;
  /** The path of celgate.wasm, as Envoy will see it. */
  readonly module: string;
  /** Without one, Envoy itself answers an allowed request. */
  readonly upstream?: URL;
  readonly service?: ServiceAddress;
}

function bodyLimit(policy: Policy): number {
  return filtersOf(policy.rules).reduce((most, filter) => Math.max(most, bodyLimitOf(filter)), 0);
}

interface PluginNeeds {
  readonly readsBodies?: boolean;
  /** Of Envoy's environment, which the VM otherwise does not see. */
  readonly variables?: readonly string[];
}

export function environmentVariablesOf(policy: Policy): string[] {
  const names = filtersOf(policy.rules).flatMap((filter) =>
    filter.type === "jwt" && filter.keys.origin === KeyOrigin.Environment ? filter.keys.text : [],
  );
  return [...new Set(names)];
}

export function wasmFilter(
  configuration: string,
  module: string,
  { readsBodies, variables = [] }: PluginNeeds = {},
): object {
  return {
    name: "celgate",
    typed_config: typed("envoy.extensions.filters.http.wasm.v3.Wasm", {
      config: {
        name: "celgate",
        failure_policy: "FAIL_RELOAD",
        // Without this, a request whose body a filter waits for would hang.
        allow_on_headers_stop_iteration: readsBodies || undefined,
        vm_config: {
          vm_id: "celgate",
          runtime: "envoy.wasm.runtime.v8",
          code: { local: { filename: module } },
          environment_variables: variables.length ? { host_env_keys: variables } : undefined,
        },
        configuration: typed("google.protobuf.StringValue", { value: configuration }),
      },
    }),
  };
}

export function httpFilter(policy: Policy, module: string): object {
  return wasmFilter(JSON.stringify(pluginConfiguration(policy)), module, {
    readsBodies: bodyLimit(policy) > 0,
    variables: environmentVariablesOf(policy),
  });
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
  policy: Policy,
  { address, port, module, upstream, service }: BootstrapOptions,
): object {
  const limit = bodyLimit(policy);
  const listener = {
    name: "ingress",
    address: socketAddress(address, port),
    enable_reuse_port: false,
    // Room for what a filter reads, and for the chunk that passes its limit.
    per_connection_buffer_limit_bytes: limit > 0 ? limit + 2 * ENVOY_BUFFER_BYTES : undefined,
    filter_chains: [
      {
        filters: [
          { name: "http", typed_config: connectionManager(httpFilter(policy, module), upstream) },
        ],
      },
    ],
  };
  const clusters = [
    ...(upstream ? [envoyCluster({ name: UPSTREAM, urls: [upstream] })] : []),
    ...policyClusters(policy, service),
  ];
  return { static_resources: { listeners: [listener], clusters } };
}
