import { stringify } from "yaml";
import { cheapestBuildFor } from "../bundle/bundle.js";
import { policyDefinition } from "../controller/resource/crd.js";
import type { DataSource } from "../model/cluster.js";
import type { Policy } from "../model/policy.js";
import { buildNative } from "../node/native-build.js";
import { modulePath } from "../node/platform.js";
import type { ServiceAddress } from "../render/envoy-clusters.js";
import { bootstrap, fragmentOf, type ListenerOptions } from "../render/envoy-config.js";
import type { FilterHost } from "../render/envoy-filter.js";
import {
  type EnvoyGatewayOptions,
  renderEnvoyGateway,
} from "../render/kubernetes/envoy-gateway.js";
import { renderIstio } from "../render/kubernetes/istio.js";
import type { IstioOptions } from "../render/kubernetes/istio-options.js";
import type { Release } from "../render/kubernetes/release.js";
import { checkRunsNatively } from "../render/native-limits.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson, say } from "./output.js";

interface EnvoyOptions extends InputOptions, ListenerOptions {
  readonly fragment?: boolean;
  readonly accessLog?: boolean;
  readonly module?: string;
  readonly host: FilterHost;
  readonly service?: URL;
  readonly serviceCa?: string;
  readonly serviceCert?: string;
  readonly serviceKey?: string;
}

/** Envoy's and Kubernetes' parsers take `on` and `no` for booleans, as version 1.1 does. */
function yamlOf(value: object): string {
  return stringify(value, { lineWidth: 0, version: "1.1", aliasDuplicateObjects: false });
}

function serviceOf({
  service,
  serviceCa,
  serviceCert,
  serviceKey,
}: EnvoyOptions): ServiceAddress | undefined {
  const file = (filename?: string): DataSource | undefined => (filename ? { filename } : undefined);
  return (
    service && {
      urls: [service],
      tls: { ca: file(serviceCa), certificate: file(serviceCert), key: file(serviceKey) },
    }
  );
}

async function installedModule(policy: Policy, host: FilterHost): Promise<string> {
  if (host === "wasm") return modulePath(cheapestBuildFor(policy));
  checkRunsNatively(policy);
  return buildNative(say);
}

export async function envoy(inputs: readonly string[], options: EnvoyOptions): Promise<ExitCode> {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const fragment = fragmentOf(policy, {
    ...options,
    service: serviceOf(options),
    module: options.module ?? (await installedModule(policy, options.host)),
  });
  if (policy.mcp && options.module && options.host === "wasm")
    say(`this policy has \`mcp\`, so ${options.module} must be a copy of celgate-mcp.wasm`);
  const config = options.fragment ? fragment : bootstrap(fragment, options);
  if (options.json) printJson(config);
  else process.stdout.write(yamlOf(config));
  return ExitCode.Success;
}

function kubernetes<Options>(render: (policy: Policy, options: Options) => Release) {
  return (inputs: readonly string[], options: Options & InputOptions): ExitCode => {
    const policy = loadInputs(inputs, options);
    if (!policy) return ExitCode.Finding;
    const { objects, notes } = render(policy, options);
    for (const note of notes) say(note);
    if (options.json) printJson({ apiVersion: "v1", kind: "List", items: objects });
    else process.stdout.write(objects.map(yamlOf).join("---\n"));
    return ExitCode.Success;
  };
}

export function crd(): ExitCode {
  process.stdout.write(yamlOf(policyDefinition()));
  return ExitCode.Success;
}

export const istio = kubernetes<IstioOptions>(renderIstio);
export const envoyGateway = kubernetes<EnvoyGatewayOptions>(renderEnvoyGateway);
