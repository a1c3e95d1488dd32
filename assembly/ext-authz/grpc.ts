// ext_authz over gRPC: envoy.service.auth.v3.Authorization/Check.

import { ChainRun } from "../chain/chain-run";
import { MAX_RELAYED_BYTES } from "../format/limits";
import { callGrpc, Dispatch } from "../host/callouts";
import { HostBuffer, readBuffer } from "../host/stream";
import { exhausted } from "../memory/budget";
import { EMPTY, literal, MISSING, Slice } from "../memory/slice";
import { HeaderList } from "../wire/header-list";
import { checkRequest } from "./check-request";
import { GrpcService, grpcTarget, Obstacle, Service } from "./service";
import { expectReport } from "./unsent";

const SERVICE = literal("envoy.service.auth.v3.Authorization");
const METHOD = literal("Check");
const PROBE = literal("Probe");

function call(
  service: Service,
  target: Slice,
  metadataPairs: Slice,
  message: Slice,
  method: Slice,
): Dispatch {
  const dispatch = callGrpc(
    target,
    SERVICE,
    method,
    metadataPairs,
    message,
    service.timeoutMilliseconds,
  );
  if (dispatch === Dispatch.Unavailable) expectReport(service);
  return dispatch;
}

/** Makes Envoy say why an HTTP check could not be sent, by a gRPC call that fails in the same way. */
export function askForObstacle(service: Service): void {
  service.obstacle = Obstacle.Unknown;
  call(service, grpcTarget(service.cluster, EMPTY), EMPTY, EMPTY, PROBE);
}

export function sendCheck(run: ChainRun, service: GrpcService, extensions: HeaderList): Dispatch {
  const message = checkRequest(run, service, extensions);
  return exhausted()
    ? Dispatch.Refused
    : call(service, service.target, service.metadataPairs, message, METHOD);
}

/** The gRPC reply at hand. MISSING if it is too large. */
export function grpcMessage(size: i32): Slice {
  return size > 2 * MAX_RELAYED_BYTES ? MISSING : readBuffer(HostBuffer.GrpcMessage, 0, size);
}
