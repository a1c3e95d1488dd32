// Many requests at once, on one HTTP/2 connection and so on one worker.
import { connect } from "node:http2";
import { onTestFinished } from "vitest";

export function session(port) {
  const options = { maxSessionMemory: 2000, peerMaxConcurrentStreams: 100_000 };
  const opened = connect(`http://127.0.0.1:${port}`, options).on("error", () => {});
  onTestFinished(() => opened.destroy());
  return opened;
}

/** The response's headers, or `{":status": "reset"}`. */
export function answerTo(stream) {
  return new Promise((resolve) => {
    stream.on("response", resolve).on("error", () => {});
    stream.on("close", () => resolve({ ":status": "reset" })).resume();
  });
}

/** How often each status came. */
export async function statusesOf(answers) {
  const counts = {};
  for (const { ":status": status } of await Promise.all(answers))
    counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

export function crowd(port, count, headers) {
  const client = session(port);
  return statusesOf(Array.from({ length: count }, () => answerTo(client.request(headers))));
}
