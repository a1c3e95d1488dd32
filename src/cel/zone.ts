// Time zone tables, from the zone data that Node carries.
import { Kind } from "../../assembly/format/program.js";
import type { Span } from "../source/diagnostic.js";
import { FIRST_ZONE_YEAR, LAST_ZONE_YEAR } from "./limits.js";
import { Failure } from "./problem.js";
import type { Value } from "./value.js";
import { Writer } from "./writer.js";

const DAY = 86_400;
/** No zone has changed its offset and changed it back within this time. */
const PROBE_SECONDS = 4 * DAY;
/** Further from 1970 than any timestamp. */
const FOREVER = 2 ** 40;
const OFFSET = /^([+-]?)(\d\d?):([0-5]\d)(?::(\d\d))?$/;

interface Period {
  readonly offset: number;
  readonly seconds: number;
}

const MAX_CACHED_ZONES = 1024;
const tables = new Map<string, Value>();

function parseOffset(text: string): number | undefined {
  const [, sign, hours, minutes, seconds = 0] = OFFSET.exec(text) ?? [];
  if (hours === undefined || Number(hours) > 23) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function periodsOf(format: Intl.DateTimeFormat, from: number, until: number): Period[] {
  const offsetAt = (second: number): number =>
    parseOffset(format.format(second * 1000).split("GMT")[1] ?? "") ?? 0;
  const periods: Period[] = [];
  for (let start = from; start < until; ) {
    const offset = offsetAt(start);
    let same = start;
    while (same < until && offsetAt(same + PROBE_SECONDS) === offset) same += PROBE_SECONDS;
    let changed = same + PROBE_SECONDS;
    while (changed - same > 1) {
      const middle = Math.floor((same + changed) / 2);
      if (offsetAt(middle) === offset) same = middle;
      else changed = middle;
    }
    periods.push({ offset, seconds: Math.min(changed, until) - start });
    start = changed;
  }
  return periods;
}

function formatFor(timeZone: string, span: Span): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat("en-US", {
      timeZone,
      timeZoneName: "longOffset",
      year: "numeric",
    });
  } catch {
    throw new Failure(
      span,
      `unknown time zone \`${timeZone}\``,
      'use a name such as "Europe/Paris", or an offset such as "+01:00"',
    );
  }
}

function buildTable(source: string, span: Span): Uint8Array {
  const fixed = source === "UTC" || source === "" ? 0 : parseOffset(source);
  const from = fixed === undefined ? Date.UTC(FIRST_ZONE_YEAR, 0) / 1000 : -FOREVER;
  const periods =
    fixed === undefined
      ? periodsOf(formatFor(source, span), from, Date.UTC(LAST_ZONE_YEAR + 1, 0) / 1000)
      : [{ offset: fixed, seconds: 2 * FOREVER }];
  const out = new Writer().varint(periods.length).zigzag(from);
  for (const { offset, seconds } of periods) out.zigzag(offset).varint(seconds);
  return out.finish();
}

export function compileZone(source: string, span: Span): Value {
  const zone = tables.get(source) ?? { kind: Kind.Zone, source, table: buildTable(source, span) };
  if (tables.size >= MAX_CACHED_ZONES) tables.clear();
  tables.set(source, zone);
  return zone;
}
