import {
  proxy_get_buffer_bytes,
  proxy_log,
  proxy_set_effective_context,
} from "@solo-io/proxy-runtime/assembly/imports";
import { EMPTY, Slice, sizeOf, startOf } from "../memory/slice";
import { RESULT_SIZE, RESULT_START, result, Status } from "./result";

const PLUGIN_CONFIGURATION = 7;

export enum LogLevel {
  Debug = 1,
  Warn = 3,
  Error = 4,
}

export function log(level: LogLevel, message: Slice): void {
  proxy_log(level, startOf(message), sizeOf(message));
}

/** Only during `proxy_on_configure`. */
export function readConfiguration(size: i32): Slice {
  const status = proxy_get_buffer_bytes(PLUGIN_CONFIGURATION, 0, size, RESULT_START, RESULT_SIZE);
  return status === Status.Ok ? result() : EMPTY;
}

/** Makes later host calls act on this context. Returns false if the host has destroyed it. */
export function useContext(id: u32): bool {
  return proxy_set_effective_context(id) === Status.Ok;
}
