import {
  proxy_call_foreign_function,
  proxy_get_status,
  proxy_http_call,
} from "@solo-io/proxy-runtime/assembly/imports";
import { EMPTY, MISSING, Slice, sizeOf, startOf } from "../memory/slice";
import { proxy_grpc_call } from "./env";
import { useContext } from "./plugin";
import { RESULT_SIZE, RESULT_START, result, Status } from "./result";

const TOKEN = memory.data(sizeof<u32>(), sizeof<u32>());

const STATUS_CODE = memory.data(sizeof<u32>(), sizeof<u32>());

export enum Dispatch {
  /** A callback will follow, with `lastToken()`. */
  Sent,
  /** The cluster has no healthy host, its circuit breaker is open, or, for gRPC, it does not exist. */
  Unavailable,
  /** The host does not accept the call, or, for HTTP, does not know the cluster. */
  Refused,
}

function dispatchOf(status: u32): Dispatch {
  if (status === Status.Ok) return Dispatch.Sent;
  return status === Status.InternalFailure ? Dispatch.Unavailable : Dispatch.Refused;
}

export function lastToken(): u32 {
  return load<u32>(TOKEN);
}

/**
 * Says that the next HTTP call must outlast the request that sets it off. The native host would otherwise cancel it
 * when that client leaves. No context has this id, so the Wasm host ignores it.
 */
export function detachNextCall(): void {
  useContext(0);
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

/** The message of the gRPC call whose failure is being reported. */
export function grpcFailureMessage(): Slice {
  return proxy_get_status(STATUS_CODE, RESULT_START, RESULT_SIZE) === Status.Ok ? result() : EMPTY;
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
