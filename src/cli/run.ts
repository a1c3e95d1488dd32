import { once } from "node:events";
import { startEcho } from "../local/echo.js";
import { claimPort, EnvoyProcess } from "../local/envoy-process.js";
import { Reloader } from "../local/envoy-reload.js";
import { findEnvoy, OLDEST_NATIVE_ENVOY } from "../local/find-envoy.js";
import { checkRunsHere, localFragment } from "../local/local-proxy.js";
import { type Policy, writtenRules } from "../model/policy.js";
import { serviceSettingsOf } from "../model/service.js";
import { buildNative } from "../node/native-build.js";
import { Watched } from "../node/watch.js";
import { bootstrap, type Fragment } from "../render/envoy-config.js";
import type { FilterHost } from "../render/envoy-filter.js";
import { LOOPBACK } from "../render/envoy-parts.js";
import { checkRunsNatively } from "../render/native-limits.js";
import type { Service } from "../service/service.js";
import { UserError } from "../source/diagnostic.js";
import { logPrinter } from "./envoy-log.js";
import { type InputOptions, loadInputs } from "./inputs.js";
import { counted, ExitCode, say } from "./output.js";
import { stopSignal } from "./signals.js";

interface RunOptions extends InputOptions {
  readonly port: number;
  readonly adminPort?: number;
  readonly upstream?: URL;
  readonly watch?: boolean;
  readonly quiet?: boolean;
  readonly host: FilterHost;
}

/** Readies all that a policy needs here. The service starts when a policy first needs it. */
class Stage {
  private service?: Service;
  private settings = "";

  constructor(private readonly options: RunOptions) {}

  async prepare(policy: Policy): Promise<Fragment> {
    const { host, quiet } = this.options;
    checkRunsHere(policy);
    if (host === "native") checkRunsNatively(policy);
    const library = host === "native" ? await buildNative(say) : undefined;
    const settings = serviceSettingsOf(policy);
    if (settings && JSON.stringify(settings) !== this.settings) {
      const [{ startService }, { createLog }] = await Promise.all([
        import("../service/service.js"),
        import("../service/log.js"),
      ]);
      if (this.service) await this.service.reload(settings);
      else
        this.service = await startService(settings, {
          address: LOOPBACK,
          port: 0,
          log: createLog("warn"),
        });
      this.settings = JSON.stringify(settings);
    }
    return localFragment(policy, this.service?.url, !quiet, library);
  }

  async stop(): Promise<void> {
    await this.service?.stop();
  }
}

async function reload(
  inputs: readonly string[],
  options: RunOptions,
  stage: Stage,
  reloader: Reloader,
): Promise<void> {
  try {
    const policy = loadInputs(inputs, { ...options, json: false });
    if (!policy) throw new UserError("the edit has errors");
    await reloader.apply(await stage.prepare(policy));
    say(`reloaded ${counted(writtenRules(policy).length, "rule")}`);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    say(`${error.message}; the last good policy stays`);
  }
}

export async function run(inputs: readonly string[], flags: RunOptions): Promise<ExitCode> {
  const paths = new Watched(inputs);
  const options = { ...flags, paths };
  const policy = loadInputs(inputs, options);
  if (!policy) return ExitCode.Finding;
  const port = await claimPort(options.port);
  const adminPort =
    options.adminPort === undefined
      ? undefined
      : await claimPort(options.adminPort, "--admin-port");
  const signal = stopSignal();
  const stopped = once(signal, "abort");
  const ended = new AbortController();
  const stage = new Stage(options);
  const closers: (() => unknown)[] = [() => stage.stop()];
  try {
    const fragment = await stage.prepare(policy);
    const echo = options.upstream ? undefined : await startEcho();
    const listener = {
      address: LOOPBACK,
      port,
      adminPort,
      upstream: options.upstream ?? echo?.url,
    };
    const reloader = options.watch ? new Reloader(fragment, listener) : undefined;
    closers.push(
      () => echo?.close(),
      () => reloader?.close(),
    );
    const print = options.json ? console.error : logPrinter();
    let ready = false;
    const envoy = await EnvoyProcess.start({
      command: [
        await findEnvoy(say, signal, options.host === "native" ? OLDEST_NATIVE_ENVOY : undefined),
      ],
      config: reloader?.bootstrap ?? bootstrap(fragment, listener),
      port,
      signal,
      onLog: (line) => ready && print(line),
    });
    closers.push(
      () => envoy.stop(),
      () => ended.abort(),
    );
    ready = true;
    const [listening, admin] = [port, adminPort].map((one) => one && `http://${LOOPBACK}:${one}`);
    if (admin) say(`metrics are at ${admin}/stats/prometheus`);
    console.log(options.json ? JSON.stringify({ listening, admin }) : `listening on ${listening}`);
    const follow = async (target: Reloader): Promise<void> => {
      for await (const _ of paths.changes(ended.signal))
        await reload(inputs, options, stage, target);
    };
    await Promise.race([stopped, envoy.exited, ...(reloader ? [follow(reloader)] : [])]);
    if (envoy.failed && !signal.aborted) throw new UserError("Envoy stopped unexpectedly");
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    for (const close of closers.reverse()) await close();
  }
  return ExitCode.Success;
}
