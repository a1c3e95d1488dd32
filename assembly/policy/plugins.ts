// One VM can serve several plugin configurations, side by side or one after another.
import { MAX_POLICY_BYTES } from "../format/limits";
import { LogLevel, log, readConfiguration, useContext } from "../host/plugin";
import { create, freeRegion, liftBudget, Region, resetArena, suspendArena } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { EMPTY } from "../memory/slice";
import { Envelope } from "./envelope";
import { Policy } from "./policy";

/** Far more than any valid policy takes to load. */
const LOAD_STEPS = 1 << 30;

/** A root context and its policy, which live in `region`. */
@unmanaged
export class Plugin {
  id: u32;
  policy: Policy;
  region: Region;
  next: Plugin | null;
}

let plugins: Plugin | null = null;

export function findPlugin(id: u32): Plugin | null {
  let plugin = plugins;
  while (plugin && plugin.id !== id) plugin = plugin.next;
  return plugin;
}

/**
 * Frees the plugins that the host has dropped, and the one being replaced. Asking here spares
 * every request the `proxy_on_delete` export.
 */
function sweep(replaced: u32): void {
  let kept: Plugin | null = null;
  for (let plugin = plugins; plugin; ) {
    const next = plugin.next;
    if (plugin.id !== replaced && useContext(plugin.id)) {
      plugin.next = kept;
      kept = plugin;
    } else freeRegion(plugin.region);
    plugin = next;
  }
  plugins = kept;
  useContext(replaced);
}

export function configure(id: u32, size: i32): bool {
  resetArena(MAX_POLICY_BYTES, LOAD_STEPS);
  const envelope = Envelope.open(size ? readConfiguration(size) : EMPTY);
  const policy = Policy.load(envelope);
  if (!policy) {
    liftBudget();
    log(
      LogLevel.Error,
      Buffer.create().text("celgate rejected its configuration: ").append(envelope.reason.bytes)
        .bytes,
    );
    return false;
  }
  sweep(id);
  const plugin = create<Plugin>();
  plugin.id = id;
  plugin.policy = policy;
  plugin.next = plugins;
  plugin.region = suspendArena();
  plugins = plugin;
  return true;
}
