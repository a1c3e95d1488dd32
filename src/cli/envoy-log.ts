// Envoy's stderr, as `run` shows it to people.
import { LRUCache } from "lru-cache";
import type { AccessRecord } from "../render/envoy-telemetry.js";
import { printable } from "../source/render.js";

/** Each worker logs each failed attempt, such as a fetch of keys, which would bury the requests. */
const REPEAT_AFTER_MS = 300_000;
const MAX_REMEMBERED = 100;

function recordIn(line: string): AccessRecord | undefined {
  try {
    return line.startsWith("{") ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

function requestLine(record: AccessRecord): string {
  const { time, status, method, host, path, reason } = record;
  const details = (["rule", "filter", "subject", "shadow"] as const).flatMap((key) =>
    record[key] ? `${key}=${record[key]}` : [],
  );
  const clock = new Date(String(time)).toTimeString().split(" ")[0];
  return [clock, status, method, `${host ?? ""}${path ?? ""}`, reason ?? "undecided", ...details]
    .filter((part) => (part ?? "") !== "")
    .join(" ");
}

/** Gives a function that prints a line for each request, and any other line unless it has just been printed. */
export function logPrinter(): (line: string) => void {
  const recent = new LRUCache<string, true>({ max: MAX_REMEMBERED, ttl: REPEAT_AFTER_MS });
  return (line) => {
    const record = recordIn(line);
    if (recent.has(line)) return;
    if (!record) recent.set(line, true);
    console.error(printable(record ? requestLine(record) : line));
  };
}
