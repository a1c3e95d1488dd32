import type { AccessRecord } from "../render/envoy-telemetry.js";
import { printable } from "../source/render.js";

function recordIn(line: string): AccessRecord | undefined {
  try {
    return line.startsWith("{") ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

/** A line of Envoy's stderr for people. Only those of the access log change. */
export function readableLine(line: string): string {
  const record = recordIn(line);
  if (!record) return printable(line);
  const { time, status, method, host, path, reason } = record;
  const details = (["rule", "filter", "subject", "shadow"] as const).flatMap((key) =>
    record[key] ? `${key}=${record[key]}` : [],
  );
  const clock = new Date(String(time)).toTimeString().split(" ")[0];
  return printable(
    [clock, status, method, `${host ?? ""}${path ?? ""}`, reason ?? "undecided", ...details].join(
      " ",
    ),
  );
}
