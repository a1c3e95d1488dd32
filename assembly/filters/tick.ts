import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { useContext } from "../host/plugin";
import { resetArena } from "../memory/arena";
import { Tally } from "../metrics/tally";
import { tickFilter } from "./filter-types";
import { anyWaitsWithoutCallout, discard, forEachPaused, resume } from "./paused";
import { findPlugin } from "./plugins";
import { sweepResponseEdits } from "./response-edits";
import { attach, proceed } from "./settle";
import { Stream, Wait } from "./stream";

/** The first tick may come at once, so it takes two to have waited at all. */
const TICKS_FOR_FIRST_MESSAGE = 2;

function attend(id: u32, stream: Stream): void {
  if (stream.wait !== Wait.Body) return;
  if (!useContext(id)) discard(stream);
  else if (
    stream.mayGoOnWithoutBody &&
    !stream.bodyStarted &&
    ++stream.ticks === TICKS_FOR_FIRST_MESSAGE
  ) {
    resume(stream);
    if (attach(stream)) proceed(stream, null);
  }
}

export function onTick(root: u32): void {
  const plugin = findPlugin(root);
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  for (let i = 0; plugin && i < plugin.filters.length; i++) tickFilter(plugin.filters.at(i));
  Tally.flushAll();
  sweepResponseEdits();
  if (anyWaitsWithoutCallout()) forEachPaused(attend);
}
