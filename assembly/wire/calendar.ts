// The proleptic Gregorian calendar. Days count from 1970-01-01.
import { create } from "../memory/arena";

export const SECONDS_PER_MINUTE = 60;
export const SECONDS_PER_HOUR = 3600;
export const SECONDS_PER_DAY = 86_400;
export const NANOS_PER_SECOND: i64 = 1_000_000_000;

const DAYS_BEFORE_1970 = 719_162;
const THURSDAY = 4;

export function floorDivide(value: i64, divisor: i64): i64 {
  return value / divisor - i64(value % divisor < 0);
}

function daysBeforeYear(year: i32): i32 {
  const past = i64(year - 1);
  const leapDays = floorDivide(past, 4) - floorDivide(past, 100) + floorDivide(past, 400);
  return i32(past * 365 + leapDays) - DAYS_BEFORE_1970;
}

export function daysInMonth(year: i32, month: i32): i32 {
  if (month === 2) return daysBeforeYear(year + 1) - daysBeforeYear(year) - (365 - 28);
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function daysSinceEpoch(year: i32, month: i32, day: i32): i32 {
  let days = daysBeforeYear(year) + day - 1;
  for (let earlier = 1; earlier < month; earlier++) days += daysInMonth(year, earlier);
  return days;
}

@unmanaged
export class CivilTime {
  year: i32;
  /** From 1. */
  month: i32;
  /** From 1. */
  day: i32;
  /** From 0. */
  dayOfYear: i32;
  /** Sunday is 0. */
  dayOfWeek: i32;
  hour: i32;
  minute: i32;
  second: i32;

  static at(seconds: i64): CivilTime {
    const time = create<CivilTime>();
    const days = i32(floorDivide(seconds, SECONDS_PER_DAY));
    const clock = i32(seconds - i64(days) * SECONDS_PER_DAY);
    time.hour = clock / SECONDS_PER_HOUR;
    time.minute = (clock % SECONDS_PER_HOUR) / SECONDS_PER_MINUTE;
    time.second = clock % SECONDS_PER_MINUTE;
    time.dayOfWeek = ((days % 7) + 7 + THURSDAY) % 7;
    time.year = (days + DAYS_BEFORE_1970) / 366;
    while (daysBeforeYear(time.year + 1) <= days) time.year++;
    time.dayOfYear = days - daysBeforeYear(time.year);
    time.month = 1;
    time.day = time.dayOfYear + 1;
    while (time.day > daysInMonth(time.year, time.month))
      time.day -= daysInMonth(time.year, time.month++);
    return time;
  }
}
