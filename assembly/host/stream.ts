import {
  proxy_add_header_map_value,
  proxy_continue_stream,
  proxy_get_buffer_bytes,
  proxy_get_header_map_pairs,
  proxy_get_property,
  proxy_remove_header_map_value,
  proxy_replace_header_map_value,
  proxy_send_local_response,
  proxy_set_property,
} from "@solo-io/proxy-runtime/assembly/imports";
import { EMPTY, literal, MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { proxy_set_buffer_bytes } from "./env";
import { RESULT_SIZE, RESULT_START, result, Status } from "./result";

const REQUEST_STREAM = 0;
const DURATION = literal("request\0duration");
/** Zero would tell a gRPC client that its call succeeded. */
const GRPC_STATUS_FROM_HTTP: u32 = u32.MAX_VALUE;

export enum HeaderMap {
  Request = 0,
  RequestTrailers = 1,
  Response = 2,
  Callout = 6,
}

export enum HostBuffer {
  RequestBody = 0,
  ResponseBody = 1,
  CalloutBody = 4,
  GrpcMessage = 5,
  PluginConfiguration = 7,
}

export enum DataStatus {
  Continue = 0,
  /** Holds the data, and slows the client down once the buffer is full. */
  StopAndWatermark = 2,
  /** Drops the data. */
  Discard = 3,
}

export enum TrailersStatus {
  Continue = 0,
  Stop = 1,
}

export enum HeadersStatus {
  Continue = 0,
  /** The body still arrives, if the plugin has `allow_on_headers_stop_iteration`. */
  Stop = 1,
  /** Unlike 1, it holds the request whatever the plugin's flags are. */
  StopAll = 4,
}

/** A property that exists, but that the host cannot serialize. */
export const UNREADABLE_PROPERTY: Slice = 2;

/** A header map in the pairs format. MISSING if the host refuses. */
export function readHeaders(map: HeaderMap): Slice {
  return proxy_get_header_map_pairs(map, RESULT_START, RESULT_SIZE) === Status.Ok
    ? result()
    : MISSING;
}

/** Replaces every header of that name. The host validates nothing. */
export function setHeader(map: HeaderMap, name: Slice, value: Slice): bool {
  return (
    proxy_replace_header_map_value(
      map,
      startOf(name),
      sizeOf(name),
      startOf(value),
      sizeOf(value),
    ) === Status.Ok
  );
}

export function addHeader(map: HeaderMap, name: Slice, value: Slice): bool {
  return (
    proxy_add_header_map_value(map, startOf(name), sizeOf(name), startOf(value), sizeOf(value)) ===
    Status.Ok
  );
}

export function removeHeader(map: HeaderMap, name: Slice): bool {
  return proxy_remove_header_map_value(map, startOf(name), sizeOf(name)) === Status.Ok;
}

/** Reads part of a host's buffer. MISSING unless all of it comes, since an empty reply can mean "allow". */
export function readBuffer(buffer: HostBuffer, from: i32, size: i32): Slice {
  if (size === 0) return EMPTY;
  const status = proxy_get_buffer_bytes(buffer, from, size, RESULT_START, RESULT_SIZE);
  return status === Status.Ok && sizeOf(result()) === size ? result() : MISSING;
}

/** Puts other bytes in the place of the response's chunk, which has this size. */
export function replaceResponseChunk(size: i32, bytes: Slice): bool {
  const status = proxy_set_buffer_bytes(
    HostBuffer.ResponseBody,
    0,
    size,
    startOf(bytes),
    sizeOf(bytes),
  );
  return status === Status.Ok;
}

/** Lets a paused request go on, once the current callback returns. */
export function continueRequest(): void {
  proxy_continue_stream(REQUEST_STREAM);
}

/**
 * A stream's context outlives the stream by a moment, in which resuming it is unsafe. Envoy gives a
 * request a duration when it ends, so asking for that spares every request a further export.
 */
export function hasEnded(): bool {
  return readProperty(DURATION) !== MISSING;
}

/** The bytes, MISSING or UNREADABLE_PROPERTY. */
export function readProperty(path: Slice): Slice {
  const status = proxy_get_property(startOf(path), sizeOf(path), RESULT_START, RESULT_SIZE);
  if (status === Status.Ok) return result();
  return status === Status.NotFound ? MISSING : UNREADABLE_PROPERTY;
}

/** Sets the filter state `wasm.NAME`. */
export function setFilterState(name: Slice, value: Slice): void {
  proxy_set_property(startOf(name), sizeOf(name), startOf(value), sizeOf(value));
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
