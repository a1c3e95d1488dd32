// One VM can serve several plugin configurations, side by side or one after another.

import { Chain } from "../chain/chain";
import { ChainRun } from "../chain/chain-run";
import { BodyRules, Filter } from "../chain/filter";
import { Loader, opsOf } from "../chain/filter-ops";
import { readAuthenticators, readChain, readFilter } from "../chain/loading";
import { hasMcp, mcpOps } from "../chain/mcp-ops";
import { discard, forEachPaused } from "../chain/paused";
import { Plan } from "../chain/plan";
import { sweepResponseEdits } from "../chain/response-edits";
import { forgetUnsent } from "../ext-authz/unsent";
import { registerFilterTypes } from "../filters/registry";
import { Action, Section } from "../format/bundle";
import { MAX_POLICY_BYTES, POLICY_TOO_LARGE } from "../format/limits";
import { LogLevel, log, tickEvery, useContext } from "../host/plugin";
import { HostBuffer, readBuffer } from "../host/stream";
import { create, freeRegion, liftBudget, Region, resetArena, suspendArena } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { Buffer } from "../memory/buffer";
import { Vector } from "../memory/vector";
import { Counters } from "../metrics/counters";
import { sweepWatches } from "../policy/body-method";
import { ConfigReader } from "../policy/config-reader";
import { Policy } from "../policy/policy";
import { Shadows } from "../policy/shadows";

/** Far more than any valid policy takes to load. */
const LOAD_STEPS = 1 << 30;
const TICK_MILLISECONDS = 250;
/** Where no request pauses, a tick only hands over the counts. */
const SLOW_TICK_MILLISECONDS = 1000;

let takesRulesAlone = false;

/** Makes the module reject a policy with filters, headers or rules on the route. celgate-rules.wasm calls it. */
export function takeRulesAlone(): void {
  takesRulesAlone = true;
}

/** A root context and its policy, which live in `region`. */
@unmanaged
export class Plugin extends Plan {
  id: u32;
  filters: Vector<Filter>;
  region: Region;
  /** The `tickTime` at which its tick last did more than resume requests. */
  choresAt: i64;
  next: Plugin | null;

  get tickMilliseconds(): i32 {
    return this.mayPause ? TICK_MILLISECONDS : SLOW_TICK_MILLISECONDS;
  }

  /** Reads a plugin's policy, filters and chains. Null if the configuration is rejected. */
  static load(config: ConfigReader): Plugin | null {
    const policy = Policy.load(config);
    if (!policy) return null;
    const plugin = create<Plugin>();
    plugin.policy = policy;
    plugin.filters = Vector.create<Filter>();
    const rules = policy.rules;
    let hasFilters = false;
    let authenticators = 0;
    for (let i = 0; i < rules.length; i++) {
      const need = rules.at(i).need;
      if (need || rules.at(i).action === Action.Filters) hasFilters = true;
      if (need) authenticators = max(authenticators, need.authenticator);
      if (need && need.authenticator === 0) config.reject("a rule needs an identity from nowhere");
      const rule = rules.at(i);
      if (takesRulesAlone && (hasFilters || rule.editsMessages || rule.dependsOnRoute))
        config.reject(
          "the policy has filters, headers or rules on the route, which take the module celgate.wasm",
        );
    }
    const loader = create<Loader>();
    loader.program = policy.program;
    loader.config = config;
    loader.filters = plugin.filters;
    if (config.rejected || (hasFilters && !plugin.loadChains(loader))) return null;
    if (config.nextIs(Section.Shadows)) {
      const reader = config.section(Section.Shadows);
      plugin.shadows = Shadows.read(reader, policy.program);
      if (!config.close(reader, "shadows")) return null;
    }
    if (authenticators > 0 && !readAuthenticators(loader, plugin, authenticators)) return null;
    if (config.nextIs(Section.Body) && !plugin.loadBodyRules(config)) return null;
    return config.finish() ? plugin : null;
  }

  private loadBodyRules(config: ConfigReader): bool {
    let reader = config.section(Section.Body);
    const rules = BodyRules.read(reader, this.policy.program);
    this.bodyRules = rules;
    this.bodyLimit = max(this.bodyLimit, rules.bodyLimit);
    if (!config.close(reader, "body") || !config.nextIs(Section.Mcp)) return !config.rejected;
    if (!hasMcp()) {
      config.reject("the policy has `mcp`, which takes the module celgate-mcp.wasm");
      return false;
    }
    reader = config.section(Section.Mcp);
    this.mcp = mcpOps().read(reader, this.policy.program);
    return config.close(reader, "mcp");
  }

  private loadChains(loader: Loader): bool {
    const config = loader.config;
    loader.reader = config.section(Section.Filters);
    for (let left = loader.reader.count(); left > 0 && !loader.reader.failed; left--)
      readFilter(loader);
    if (!config.close(loader.reader, "filters")) return false;
    const withholders = Vector.create<Filter>(0);
    for (let i = 0; i < this.filters.length; i++)
      if (opsOf(this.filters.at(i)).withhold) withholders.push(this.filters.at(i));
    if (withholders.length > 0) this.withholders = withholders;

    loader.reader = config.section(Section.Chains);
    const rules = this.policy.rules;
    this.chains = Vector.create<Chain>(rules.length);
    for (let i = 0; i < rules.length; i++) {
      const chain = rules.at(i).action === Action.Filters ? readChain(loader) : null;
      if (chain) this.bodyLimit = max(this.bodyLimit, chain.bodyLimit);
      this.chains.push(changetype<Chain>(chain));
    }
    if (exhausted()) loader.reader.fail();
    return config.close(loader.reader, "chains");
  }

  dispose(): void {
    for (let i = 0; i < this.filters.length; i++) {
      const dispose = opsOf(this.filters.at(i)).dispose;
      if (dispose) dispose(this.filters.at(i));
    }
    freeRegion(this.region);
  }
}

registerFilterTypes();

let plugins: Plugin | null = null;

export function firstPlugin(): Plugin | null {
  return plugins;
}

export function findPlugin(id: u32): Plugin | null {
  let plugin = plugins;
  while (plugin && plugin.id !== id) plugin = plugin.next;
  return plugin;
}

/**
 * Frees the plugins that the host has dropped; it keeps each for as long as a request uses it.
 * Asking here spares every request the `proxy_on_delete` export.
 */
function sweepPlugins(): void {
  // A dropped plugin's callouts never answer, and its requests point into its memory.
  forEachPaused((id: u32, run: ChainRun): void => {
    if (!useContext(id)) discard(run);
  });
  sweepResponseEdits();
  sweepWatches();
  if (hasMcp()) mcpOps().sweep();
  forgetUnsent();
  Counters.flushAll();
  let link: Plugin | null = null;
  for (let plugin = plugins; plugin; ) {
    const next = plugin.next;
    if (useContext(plugin.id)) link = plugin;
    else {
      if (link) link.next = next;
      else plugins = next;
      plugin.dispose();
    }
    plugin = next;
  }
}

export function configure(id: u32, size: i32): bool {
  resetArena(MAX_POLICY_BYTES, LOAD_STEPS);
  const config = ConfigReader.open(readBuffer(HostBuffer.PluginConfiguration, 0, size));
  const plugin = Plugin.load(config);
  if (!plugin) {
    const isTooLarge = exhausted();
    liftBudget();
    const message = Buffer.create().text("celgate rejected its configuration: ");
    if (isTooLarge) message.text(POLICY_TOO_LARGE);
    else message.append(config.reason.bytes);
    log(LogLevel.Error, message.bytes);
    return false;
  }
  plugin.id = id;
  plugin.region = suspendArena();
  sweepPlugins();
  plugin.next = plugins;
  plugins = plugin;
  useContext(id);
  tickEvery(plugin.tickMilliseconds);
  return true;
}
