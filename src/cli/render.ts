import { stringify } from "yaml";
import { modulePath } from "../cel/machine.js";
import { type BootstrapOptions, bootstrap } from "../deploy/envoy-config.js";
import type { DataSource } from "../policy/filters/model.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson } from "./output.js";

interface RenderOptions extends InputOptions, Omit<BootstrapOptions, "module" | "service"> {
  readonly module?: string;
  readonly service?: URL;
  readonly serviceCa?: string;
  readonly serviceCert?: string;
  readonly serviceKey?: string;
}

function serviceOf({
  service,
  serviceCa,
  serviceCert,
  serviceKey,
}: RenderOptions): BootstrapOptions["service"] {
  const file = (filename?: string): DataSource | undefined => (filename ? { filename } : undefined);
  return (
    service && {
      urls: [service],
      tls: { ca: file(serviceCa), certificate: file(serviceCert), key: file(serviceKey) },
    }
  );
}

export function render(inputs: readonly string[], options: RenderOptions): ExitCode {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const config = bootstrap(policy, {
    ...options,
    service: serviceOf(options),
    module: options.module ?? modulePath("celgate.wasm"),
  });
  if (options.json) printJson(config);
  // Envoy's YAML parser takes `on` and `no` for booleans, as version 1.1 does.
  else
    process.stdout.write(
      stringify(config, { lineWidth: 0, version: "1.1", aliasDuplicateObjects: false }),
    );
  return ExitCode.Success;
}
