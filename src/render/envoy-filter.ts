import { type HostOptions, pluginConfiguration } from "../bundle/bundle.js";
import type { Policy } from "../model/policy.js";
import { typed } from "./envoy-parts.js";
import { checkRunsNatively } from "./native-limits.js";
import { needsOf, type PluginNeeds } from "./plugin-needs.js";

export const FILTER_NAME = "celgate";
const TYPES = {
  wasm: "envoy.extensions.filters.http.wasm.v3.Wasm",
  native: "envoy.extensions.filters.http.dynamic_modules.v3.DynamicModuleFilter",
};

/** What runs the module in Envoy: its Wasm VM, or celgate's own dynamic module. */
export type FilterHost = keyof typeof TYPES;

export interface FilterOptions extends HostOptions {
  readonly host?: FilterHost;
}

/** `module` is a file's path, or Envoy's AsyncDataSource. */
export function wasmFilter(
  configuration: string,
  module: string | object,
  { bodyBytes, mayReadBody, variables = [] }: Partial<PluginNeeds> = {},
): object {
  return {
    name: FILTER_NAME,
    typed_config: typed(TYPES.wasm, {
      config: {
        name: FILTER_NAME,
        failure_policy: "FAIL_RELOAD",
        // Without this, a request whose body a filter waits for would hang.
        allow_on_headers_stop_iteration: bodyBytes || mayReadBody ? true : undefined,
        vm_config: {
          // Envoy 1.36 would keep a running VM with this id, though it lacks a new variable.
          vm_id: [FILTER_NAME, ...variables.toSorted()].join("+"),
          runtime: "envoy.wasm.runtime.v8",
          code: typeof module === "string" ? { local: { filename: module } } : module,
          environment_variables: variables.length ? { host_env_keys: variables } : undefined,
        },
        configuration: typed("google.protobuf.StringValue", { value: configuration }),
      },
    }),
  };
}

export function nativeFilter(configuration: string, library: string): object {
  return {
    name: FILTER_NAME,
    typed_config: typed(TYPES.native, {
      dynamic_module_config: {
        module: { local: { filename: library } },
        // Metrics then have the same names as in the Wasm host.
        metrics_namespace: "wasmcustom",
      },
      filter_name: FILTER_NAME,
      filter_config: typed("google.protobuf.StringValue", { value: configuration }),
    }),
  };
}

/** `module` is the path of the Wasm, or of the native library. */
export function httpFilter(policy: Policy, module: string, options: FilterOptions = {}): object {
  const configuration = JSON.stringify(pluginConfiguration(policy, options));
  if (options.host !== "native") return wasmFilter(configuration, module, needsOf(policy));
  checkRunsNatively(policy);
  return nativeFilter(configuration, module);
}

/** A filter whose configuration comes by ECDS. Until it has one, Envoy refuses requests. */
export function discoveredFilter(name: string, config_source: object): object {
  return {
    name,
    config_discovery: {
      config_source,
      type_urls: Object.values(TYPES).map((type) => `type.googleapis.com/${type}`),
    },
  };
}
