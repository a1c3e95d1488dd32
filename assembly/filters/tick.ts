import { forEachPaused, resume } from "./paused";
import { sweepRequests } from "./plugins";
import { attach, proceed } from "./settle";
import { Stream, Wait } from "./stream";

/** The first tick may come at once, so it takes two to have waited at all. */
const TICKS_FOR_FIRST_MESSAGE = 2;

export function onTick(): void {
  sweepRequests();
  forEachPaused((_id: u32, stream: Stream): void => {
    if (
      stream.wait !== Wait.Body ||
      stream.bodyStarted ||
      ++stream.ticks !== TICKS_FOR_FIRST_MESSAGE
    )
      return;
    if (!stream.mayGoOnWithoutBody) return;
    resume(stream);
    if (attach(stream)) proceed(stream, null);
  });
}
