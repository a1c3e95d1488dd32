// The work that no request and no reply sets off.
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { tickEvery, useContext } from "../host/plugin";
import { resetArena } from "../memory/arena";
import { Tally } from "../metrics/tally";
import { hasWaitedLongEnough } from "./body-wait";
import { advanceTickTime, tickTime } from "./clock";
import { forgetUnsent } from "./external/unsent";
import { tickFilter } from "./filter-types";
import { anyHasTurn, discard, forEachPaused, giveTurn, HURRIED_TICK_MILLISECONDS } from "./paused";
import { findPlugin, Plugin } from "./plugins";
import { sweepResponseEdits } from "./response-edits";
import { Stream, Wait } from "./stream";
import { takeTurns } from "./turns";

/** Frees a request that Envoy has dropped, and ends the wait for a body that does not come. */
function attend(id: u32, stream: Stream): void {
  if (!useContext(id)) discard(stream);
  else if (stream.wait === Wait.Body && hasWaitedLongEnough(stream)) giveTurn(stream);
}

function doChores(plugin: Plugin): void {
  plugin.choresAt = tickTime();
  for (let i = 0; i < plugin.filters.length; i++) tickFilter(plugin.filters.at(i));
  Tally.flushAll();
  sweepResponseEdits();
  if (plugin.filters.length > 0) forEachPaused(attend);
}

export function onTick(root: u32): void {
  const plugin = findPlugin(root);
  if (!plugin) return;
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  advanceTickTime();
  forgetUnsent();
  if (!anyHasTurn() || tickTime() - plugin.choresAt >= plugin.tickMilliseconds) doChores(plugin);
  if (plugin.filters.length === 0) return;
  takeTurns();
  useContext(root);
  tickEvery(anyHasTurn() ? HURRIED_TICK_MILLISECONDS : plugin.tickMilliseconds);
}
