import {
  proxy_call_foreign_function,
  proxy_http_call,
} from "@solo-io/proxy-runtime/assembly/imports";
import { MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { proxy_grpc_call } from "./env";
import { RESULT_SIZE, RESULT_START, result, Status } from "./result";

const TOKEN = memory.data(sizeof<u32>(), sizeof<u32>());

export enum Dispatch {
  /** A callback will follow, with `lastToken()`. */
  Sent,
  /** The cluster has no healthy host, or its circuit breaker is open. */
  Unavailable,
  /** The host does not know the cluster, or does not accept the call. */
  Refused,
}

function dispatchOf(status: u32): Dispatch {
  if (status === Status.Ok) return Dispatch.Sent;
  return status === Status.InternalFailure ? Dispatch.Unavailable : Dispatch.Refused;
}

export function lastToken(): u32 {
  return load<u32>(TOKEN);
}

export function callHttp(
  cluster: Slice,
  headerPairs: Slice,
  body: Slice,
  timeoutMilliseconds: u32,
): Dispatch {
  return dispatchOf(
    proxy_http_call(
      startOf(cluster),
      sizeOf(cluster),
      startOf(headerPairs),
      sizeOf(headerPairs),
      startOf(body),
      sizeOf(body),
      0,
      0,
      timeoutMilliseconds,
      TOKEN,
    ),
  );
}

/** The target is a serialized GrpcService. */
export function callGrpc(
  target: Slice,
  service: Slice,
  method: Slice,
  metadataPairs: Slice,
  message: Slice,
  timeoutMilliseconds: u32,
): Dispatch {
  return dispatchOf(
    proxy_grpc_call(
      startOf(target),
      sizeOf(target),
      startOf(service),
      sizeOf(service),
      startOf(method),
      sizeOf(method),
      startOf(metadataPairs),
      sizeOf(metadataPairs),
      startOf(message),
      sizeOf(message),
      timeoutMilliseconds,
      TOKEN,
    ),
  );
}

/** One of Envoy's own functions, which take and give protobuf. MISSING if the host lacks it. */
export function callForeign(name: Slice, message: Slice): Slice {
  const status = proxy_call_foreign_function(
    startOf(name),
    sizeOf(name),
    startOf(message),
    sizeOf(message),
    RESULT_START,
    RESULT_SIZE,
  );
  return status === Status.Ok ? result() : MISSING;
}
