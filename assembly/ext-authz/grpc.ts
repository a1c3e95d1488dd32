// ext_authz over gRPC: envoy.service.auth.v3.Authorization/Check.

import { Program } from "../cel/program";
import { ChainRun } from "../chain/chain-run";
import { Verdict } from "../chain/verdict";
import { MAX_RELAYED_BYTES } from "../format/limits";
import { callGrpc, Dispatch, grpcFailureMessage } from "../host/callouts";
import { HostBuffer, readBuffer } from "../host/stream";
import { create } from "../memory/arena";
import { exhausted } from "../memory/budget";
import { EMPTY, literal, MISSING, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";
import { ConfigReader } from "../policy/config-reader";
import { HeaderList } from "../wire/header-list";
import { Reader } from "../wire/reader";
import { checkRequest } from "./check-request";
import { readCheckResponse } from "./check-response";
import { abortChain, applyFailureMode, failClosed, GrpcStatus } from "./failures";
import { grpcTarget, Obstacle, readService, Service } from "./service";
import { awaitCheck, expectReport, obstacleIn, verdictOfUnsent } from "./unsent";

const SERVICE = literal("envoy.service.auth.v3.Authorization");
const METHOD = literal("Check");
const PROBE = literal("Probe");

@unmanaged
export class GrpcService extends Service {
  target: Slice;
  metadataPairs: Slice;
  namespaces: Vector<Slice>;
  routeNamespaces: Vector<Slice>;

  static read(reader: Reader, program: Program, config: ConfigReader): GrpcService {
    const service = create<GrpcService>();
    readService(service, reader, program, config);
    service.target = grpcTarget(service.cluster, program.text(reader));
    service.metadataPairs = service.added.length ? service.added.toPairs() : EMPTY;
    service.namespaces = program.texts(reader);
    service.routeNamespaces = program.texts(reader);
    return service;
  }
}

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

export function checkOverGrpc(
  run: ChainRun,
  service: GrpcService,
  extensions: HeaderList,
): Verdict | null {
  if (run.wasUnsent) return verdictOfUnsent(run, service);
  return awaitCheck(run, service, sendCheck(run, service, extensions));
}

/** MISSING if it is too large. */
export function grpcMessage(size: i32): Slice {
  return size > 2 * MAX_RELAYED_BYTES ? MISSING : readBuffer(HostBuffer.GrpcMessage, 0, size);
}

export function readGrpcReply(run: ChainRun, service: GrpcService, size: i32): Verdict {
  const message = grpcMessage(size);
  if (message === MISSING) return abortChain(service);
  // A service that has itself judged the route may steer the request by its edits.
  const request = run.request;
  const judgedRoute = request.judgedRoute;
  if (service.routeNamespaces.length > 0) request.judgedRoute = request.ruleReadRoute;
  const verdict = readCheckResponse(run, service, message);
  request.judgedRoute = judgedRoute;
  return verdict;
}

export function readGrpcFailure(run: ChainRun, service: GrpcService, status: i32): Verdict {
  switch (status) {
    // These blame the request rather than the service.
    case GrpcStatus.InvalidArgument:
    case GrpcStatus.PermissionDenied:
    case GrpcStatus.ResourceExhausted:
    case GrpcStatus.OutOfRange:
    case GrpcStatus.Unauthenticated:
      return failClosed(service);
    default:
      return obstacleIn(grpcFailureMessage()) === Obstacle.CircuitBreaker
        ? failClosed(service)
        : applyFailureMode(run, service);
  }
}
