// ext_authz over gRPC, to a team's own service.

import { ChainRun } from "../../chain/chain-run";
import { FilterOps, Loader } from "../../chain/filter-ops";
import { Verdict } from "../../chain/verdict";
import { Wake, WakeKind } from "../../chain/wake";
import { readCheckResponse } from "../../ext-authz/check-response";
import { abortChain, applyFailureMode, failClosed } from "../../ext-authz/failures";
import { grpcMessage, sendCheck } from "../../ext-authz/grpc";
import { GrpcService, isShown, Obstacle } from "../../ext-authz/service";
import { awaitCheck, obstacleIn, verdictOfUnsent } from "../../ext-authz/unsent";
import { RpcCode } from "../../format/service";
import { grpcFailureMessage } from "../../host/callouts";
import { MISSING, Slice } from "../../memory/slice";

function readGrpcReply(run: ChainRun, service: GrpcService, size: i32): Verdict {
  const message = grpcMessage(size);
  return message === MISSING ? abortChain(service) : readCheckResponse(run, service, message);
}

function readGrpcFailure(run: ChainRun, service: GrpcService, status: i32): Verdict {
  switch (status) {
    // These blame the request rather than the service.
    case RpcCode.InvalidArgument:
    case RpcCode.PermissionDenied:
    case RpcCode.ResourceExhausted:
    case RpcCode.OutOfRange:
    case RpcCode.Unauthenticated:
      return failClosed(service);
    default:
      return obstacleIn(grpcFailureMessage()) === Obstacle.CircuitBreaker
        ? failClosed(service)
        : applyFailureMode(run, service);
  }
}

export const GRPC_SERVICE: FilterOps<GrpcService> = {
  read: (loader: Loader): GrpcService => GrpcService.read(loader),
  start: (run: ChainRun, service: GrpcService): Verdict | null =>
    awaitCheck(run, service, sendCheck(run, service, run.use.contextExtensions)),
  resume: (run: ChainRun, service: GrpcService, wake: Wake): Verdict | null => {
    if (wake.kind === WakeKind.GrpcReply) return readGrpcReply(run, service, wake.size);
    if (wake.kind === WakeKind.GrpcFailure) return readGrpcFailure(run, service, wake.code);
    return verdictOfUnsent(run, service);
  },
  showsHeader: (service: GrpcService, name: Slice): bool => isShown(service, name),
};
