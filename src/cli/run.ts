import { once } from "node:events";
import { clusterLabels } from "../bundle/clusters.js";
import { modulePath } from "../cel/machine.js";
import { startEcho } from "../deploy/echo.js";
import { bootstrap, environmentVariablesOf } from "../deploy/envoy-config.js";
import { claimPort, EnvoyProcess, LOOPBACK } from "../deploy/envoy-process.js";
import { findEnvoy } from "../deploy/find-envoy.js";
import { serviceSettingsOf } from "../policy/filters/service.js";
import type { Policy } from "../policy/model.js";
import type { Service } from "../service/service.js";
import { UserError } from "../source/diagnostic.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { ExitCode, say } from "./output.js";
import { stopSignal } from "./signals.js";

async function serviceFor(policy: Policy): Promise<Service | undefined> {
  const settings = serviceSettingsOf(policy);
  if (!settings) return undefined;
  const [{ startService }, { createLog }] = await Promise.all([
    import("../service/service.js"),
    import("../service/log.js"),
  ]);
  return startService(settings, { address: LOOPBACK, port: 0, log: createLog("warn") });
}

export async function run(
  inputs: readonly string[],
  options: InputOptions & { port: number; upstream?: URL },
): Promise<ExitCode> {
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const existing = [...clusterLabels(policy).keys()].find((cluster) => cluster.existing);
  if (existing)
    throw new UserError(
      `the filter \`${existing.name}\` names the cluster \`${existing.existing}\`, which only your own Envoy has; give it a \`url\` to run it here`,
    );
  const unset = environmentVariablesOf(policy).find((name) => !process.env[name]);
  if (unset)
    throw new UserError(
      `the policy takes an HMAC key from the variable ${unset}, which is not set`,
    );
  const port = await claimPort(options.port);
  const signal = stopSignal();
  const stopped = once(signal, "abort");
  const service = await serviceFor(policy);
  const echo = options.upstream ? undefined : await startEcho();
  try {
    const program = await findEnvoy(say, signal);
    const config = bootstrap(policy, {
      address: LOOPBACK,
      port,
      module: modulePath("celgate.wasm"),
      upstream: options.upstream ?? echo?.url,
      service: service && { urls: [service.url] },
    });
    let ready = false;
    const envoy = await EnvoyProcess.start({
      command: [program],
      config,
      port,
      signal,
      onLog: (line) => ready && console.error(line),
    });
    ready = true;
    const url = `http://${LOOPBACK}:${port}`;
    console.log(options.json ? JSON.stringify({ listening: url }) : `listening on ${url}`);
    await Promise.race([stopped, envoy.exited]);
    if (envoy.failed && !signal.aborted) throw new UserError("Envoy stopped unexpectedly");
    await envoy.stop();
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await echo?.close();
    await service?.stop();
  }
  return ExitCode.Success;
}
