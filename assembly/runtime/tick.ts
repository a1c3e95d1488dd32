// The work that no request and no reply sets off.

import { hasWaitedLongEnough } from "../chain/body-wait";
import { ChainRun, Wait } from "../chain/chain-run";
import { advanceTickTime, tickTime } from "../chain/clock";
import { opsOf } from "../chain/filter-ops";
import { mcpOps } from "../chain/mcp-ops";
import {
  anyHasTurn,
  discard,
  forEachPaused,
  giveTurn,
  HURRIED_TICK_MILLISECONDS,
} from "../chain/paused";
import { sweepResponseEdits } from "../chain/response-edits";
import { takeTurns } from "../chain/turns";
import { forgetUnsent } from "../ext-authz/unsent";
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { tickEvery, useContext } from "../host/plugin";
import { resetArena } from "../memory/arena";
import { Counters } from "../metrics/counters";
import { sweepWatches } from "../policy/body-method";
import { findPlugin, Plugin } from "./plugins";

/** Frees a request that Envoy has dropped, and ends the wait for a body that does not come. */
function tickBodyWait(id: u32, run: ChainRun): void {
  if (!useContext(id)) discard(run);
  else if (run.wait === Wait.Body && hasWaitedLongEnough(run)) giveTurn(run);
}

function doChores(plugin: Plugin): void {
  plugin.choresAt = tickTime();
  for (let i = 0; i < plugin.filters.length; i++) {
    const tick = opsOf(plugin.filters.at(i)).tick;
    if (tick) tick(plugin.filters.at(i));
  }
  Counters.flushAll();
  sweepResponseEdits();
  sweepWatches();
  if (plugin.mcp) mcpOps().sweep();
  if (plugin.mayPause) forEachPaused(tickBodyWait);
}

export function onTick(root: u32): void {
  const plugin = findPlugin(root);
  if (!plugin) return;
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  advanceTickTime();
  forgetUnsent();
  if (!anyHasTurn() || tickTime() - plugin.choresAt >= plugin.tickMilliseconds) doChores(plugin);
  if (!plugin.mayPause) return;
  takeTurns();
  useContext(root);
  tickEvery(anyHasTurn() ? HURRIED_TICK_MILLISECONDS : plugin.tickMilliseconds);
}
