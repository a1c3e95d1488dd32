import {
  proxy_get_current_time_nanoseconds,
  proxy_log,
  proxy_set_effective_context,
  proxy_set_tick_period_milliseconds,
} from "@solo-io/proxy-runtime/assembly/imports";
import { exhaust } from "../memory/budget";
import { Slice, sizeOf, startOf } from "../memory/slice";
import { Status } from "./result";

const CLOCK = memory.data(sizeof<u64>(), sizeof<u64>());

export enum LogLevel {
  Debug = 1,
  Warn = 3,
  Error = 4,
}

export function log(level: LogLevel, message: Slice): void {
  proxy_log(level, startOf(message), sizeOf(message));
}

/** Makes later host calls act on this context. Returns false if the host has destroyed it. */
export function useContext(id: u32): bool {
  return proxy_set_effective_context(id) === Status.Ok;
}

export function tickEvery(milliseconds: u32): void {
  proxy_set_tick_period_milliseconds(milliseconds);
}

/** Nanoseconds since 1970. A host that withholds them ends the request, or no token would expire. */
export function wallClock(): i64 {
  if (proxy_get_current_time_nanoseconds(CLOCK) !== Status.Ok) exhaust();
  return load<i64>(CLOCK);
}

export function nowInMilliseconds(): i64 {
  return wallClock() / 1_000_000;
}
