// A timestamp is seconds and nanoseconds, from year 1 to 9999. A duration is 64 bits of nanoseconds.
import { Kind, TimeField } from "../format/program";
import {
  CivilTime,
  floorDivide,
  NANOS_PER_SECOND,
  SECONDS_PER_HOUR,
  SECONDS_PER_MINUTE,
} from "../wire/calendar";
import { NO_SUCH_OVERLOAD, OUTSIDE_ZONE_TABLE, OVERFLOW } from "./errors";
import { intValue, newValue, Value } from "./value";
import { Zone } from "./zone";

export const FIRST_SECOND: i64 = -62_135_596_800;
const LAST_SECOND: i64 = 253_402_300_799;
const NANOS_PER_MILLISECOND = 1_000_000;

/** The nanoseconds may be negative or exceed a second. */
export function timestampValue(seconds: i64, nanos: i64): Value {
  const carried = floorDivide(nanos, NANOS_PER_SECOND);
  const whole = seconds + carried;
  if (whole < FIRST_SECOND || whole > LAST_SECOND) return OVERFLOW;
  return newValue(Kind.Timestamp, whole, u32(nanos - carried * NANOS_PER_SECOND));
}

export function durationValue(nanos: i64): Value {
  return newValue(Kind.Duration, nanos);
}

export function shiftTimestamp(time: Value, nanos: i64, sign: i64): Value {
  return timestampValue(
    time.int + sign * (nanos / NANOS_PER_SECOND),
    i64(time.extra) + sign * (nanos % NANOS_PER_SECOND),
  );
}

function durationField(field: TimeField, nanos: i64): Value {
  const seconds = nanos / NANOS_PER_SECOND;
  switch (field) {
    case TimeField.Hours:
      return intValue(seconds / SECONDS_PER_HOUR);
    case TimeField.Minutes:
      return intValue(seconds / SECONDS_PER_MINUTE);
    case TimeField.Seconds:
      return intValue(seconds);
    case TimeField.Milliseconds:
      return intValue((nanos % NANOS_PER_SECOND) / NANOS_PER_MILLISECOND);
    default:
      return NO_SUCH_OVERLOAD;
  }
}

function civilField(field: TimeField, time: CivilTime, nanos: i32): Value {
  switch (field) {
    case TimeField.FullYear:
      return intValue(time.year);
    case TimeField.Month:
      return intValue(time.month - 1);
    case TimeField.Date:
      return intValue(time.day);
    case TimeField.DayOfMonth:
      return intValue(time.day - 1);
    case TimeField.DayOfWeek:
      return intValue(time.dayOfWeek);
    case TimeField.DayOfYear:
      return intValue(time.dayOfYear);
    case TimeField.Hours:
      return intValue(time.hour);
    case TimeField.Minutes:
      return intValue(time.minute);
    case TimeField.Seconds:
      return intValue(time.second);
    case TimeField.Milliseconds:
      return intValue(nanos / NANOS_PER_MILLISECOND);
    default:
      return NO_SUCH_OVERLOAD;
  }
}

export function getTimeField(field: TimeField, time: Value, zone: Value): Value {
  if (time.kind === Kind.Duration && zone.isOmitted) return durationField(field, time.int);
  if (time.kind !== Kind.Timestamp) return NO_SUCH_OVERLOAD;
  let seconds = time.int;
  if (!zone.isOmitted) {
    if (zone.kind !== Kind.Zone) return NO_SUCH_OVERLOAD;
    const table = changetype<Zone>(zone.extra);
    if (!table.covers(seconds)) return OUTSIDE_ZONE_TABLE;
    seconds += table.offsetAt(seconds);
  }
  return civilField(field, CivilTime.at(seconds), time.extra);
}
