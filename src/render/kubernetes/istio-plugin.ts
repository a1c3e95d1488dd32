// The object that puts the module into Istio's proxies, in its older and its newer kind.

import type { IstioOptions } from "./istio-options.js";
import type { Release } from "./release.js";

export interface Plugin {
  readonly name: string;
  readonly pluginConfig: object;
  /** Those that the module reads from the proxy's environment. */
  readonly variables: readonly string[];
  readonly isForSidecars: boolean;
}

export function kindOfPlugin({ trafficExtension }: IstioOptions): string {
  return trafficExtension ? "TrafficExtension" : "WasmPlugin";
}

/** What Istio may call the plugin's HTTP filter. From 1.30, it turns a WasmPlugin into a TrafficExtension. */
export function filterNamesOf(plugin: string, options: IstioOptions): string[] {
  const name = `${options.namespace}.${plugin}`;
  const names = options.trafficExtension
    ? [`trafficextension/${name}`]
    : [`wasmplugin/${name}`, `trafficextension/${name}~istio-translated-wasmplugin`];
  return names.map((one) => `extensions.istio.io/${one}`);
}

export function addPlugin(release: Release, options: IstioOptions, plugin: Plugin): void {
  const { selector, target, module, pullSecret, priority, trafficExtension } = options;
  const { name, pluginConfig, variables, isForSidecars } = plugin;
  const wasm = {
    url: module,
    sha256: release.digest,
    imagePullSecret: pullSecret,
    failStrategy: "FAIL_RELOAD",
    vmConfig: variables.length
      ? { env: variables.map((one) => ({ name: one, valueFrom: "HOST" })) }
      : undefined,
    pluginConfig,
  };
  release.add("extensions.istio.io/v1alpha1", kindOfPlugin(options), name, {
    spec: {
      selector: selector && { matchLabels: selector },
      targetRefs: target.length ? target : undefined,
      match: isForSidecars ? [{ mode: "SERVER" }] : undefined,
      phase: "AUTHZ",
      priority,
      ...(trafficExtension ? { wasm } : wasm),
    },
  });
}
