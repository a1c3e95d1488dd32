import { stringify } from "yaml";
import { modulePath } from "../cel/machine.js";
import { type BootstrapOptions, bootstrap } from "../deploy/envoy-config.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, printJson } from "./output.js";

type RenderOptions = InputOptions & Omit<BootstrapOptions, "module"> & { module?: string };

export function render(inputs: readonly string[], options: RenderOptions): ExitCode {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const config = bootstrap(policy, {
    ...options,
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
