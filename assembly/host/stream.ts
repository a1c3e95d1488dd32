import {
  proxy_get_header_map_pairs,
  proxy_get_property,
  proxy_remove_header_map_value,
  proxy_replace_header_map_value,
  proxy_send_local_response,
} from "@solo-io/proxy-runtime/assembly/imports";
import { MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { RESULT_SIZE, RESULT_START, result, Status } from "./result";

const REQUEST_HEADERS = 0;
/** Zero would tell a gRPC client that its call succeeded. */
const GRPC_STATUS_FROM_HTTP: u32 = u32.MAX_VALUE;

export enum HeadersStatus {
  Continue = 0,
  /** Unlike 1, it holds the request whatever the plugin's flags are. */
  StopAll = 4,
}

/** A property that exists, but that the host cannot serialize. */
export const UNREADABLE_PROPERTY: Slice = 2;

/** In the pairs format; MISSING if the host refuses. */
export function readRequestHeaders(): Slice {
  const status = proxy_get_header_map_pairs(REQUEST_HEADERS, RESULT_START, RESULT_SIZE);
  return status === Status.Ok ? result() : MISSING;
}

/** Replaces every header of that name. The host validates nothing. */
export function setRequestHeader(name: Slice, value: Slice): bool {
  return (
    proxy_replace_header_map_value(
      REQUEST_HEADERS,
      startOf(name),
      sizeOf(name),
      startOf(value),
      sizeOf(value),
    ) === Status.Ok
  );
}

export function removeRequestHeader(name: Slice): bool {
  return proxy_remove_header_map_value(REQUEST_HEADERS, startOf(name), sizeOf(name)) === Status.Ok;
}

/** The bytes, MISSING or UNREADABLE_PROPERTY. */
export function readProperty(path: Slice): Slice {
  const status = proxy_get_property(startOf(path), sizeOf(path), RESULT_START, RESULT_SIZE);
  if (status === Status.Ok) return result();
  return status === Status.NotFound ? MISSING : UNREADABLE_PROPERTY;
}

export function sendLocalReply(status: i32, details: Slice, body: Slice, headerPairs: Slice): void {
  proxy_send_local_response(
    status,
    startOf(details),
    sizeOf(details),
    startOf(body),
    sizeOf(body),
    startOf(headerPairs),
    sizeOf(headerPairs),
    GRPC_STATUS_FROM_HTTP,
  );
}
