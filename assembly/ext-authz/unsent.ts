// A check that Envoy cannot even send. Its result does not say whether the service is down, which may be
// forgiven, or the cluster is missing or a flood has opened its circuit breaker, which may not. But for
// a gRPC call Envoy also reports the failure, with its cause, as soon as the current callback returns.

import { ChainRun, Wait } from "../chain/chain-run";
import { tickTime } from "../chain/clock";
import { Verdict } from "../chain/verdict";
import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { Dispatch, grpcFailureMessage, lastToken } from "../host/callouts";
import { resetArena } from "../memory/arena";
import { Queue } from "../memory/queue";
import { indexOf, NOT_FOUND } from "../memory/search";
import { literal, Slice, startsWith } from "../memory/slice";
import { abortChain, applyFailureMode, failClosed } from "./failures";
import { Obstacle, Service } from "./service";

const NO_HEALTHY_HOST = literal("no healthy upstream");
const NO_SUCH_CLUSTER = literal("Cluster not available");
const OVERFLOW = literal("reset reason: overflow");

/** For this long, further checks that cannot be sent need not wait to hear why. */
const OBSTACLE_MILLISECONDS = 200;

/** The services whose reports are to come, in order. A report has no token that we know. */
const unexplained = Queue.reserve();

export function obstacleIn(message: Slice): Obstacle {
  if (startsWith(message, NO_HEALTHY_HOST)) return Obstacle.NoHealthyHost;
  if (startsWith(message, NO_SUCH_CLUSTER)) return Obstacle.NoSuchCluster;
  return indexOf(message, OVERFLOW) === NOT_FOUND ? Obstacle.Unknown : Obstacle.CircuitBreaker;
}

/** Notes that Envoy will report why a gRPC call was `Unavailable`. Call it for each such call. */
export function expectReport(service: Service): void {
  unexplained.push(changetype<u32>(service));
}

/** Takes the failure of a gRPC call that no request waits for. */
export function explainUnsent(): void {
  if (unexplained.isEmpty) return;
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const service = changetype<Service>(unexplained.shift());
  service.obstacle = obstacleIn(grpcFailureMessage());
  service.obstacleUntil = tickTime() + OBSTACLE_MILLISECONDS;
}

/** Stops waiting for reports, which some hosts never send. Call it before any service is freed. */
export function forgetUnsent(): void {
  while (!unexplained.isEmpty) changetype<Service>(unexplained.shift()).obstacle = Obstacle.Unknown;
}

export function knowsObstacle(service: Service): bool {
  return tickTime() < service.obstacleUntil;
}

export function verdictOfUnsent(run: ChainRun, service: Service): Verdict {
  if (service.obstacle === Obstacle.NoHealthyHost) return applyFailureMode(run, service);
  return service.obstacle === Obstacle.NoSuchCluster ? abortChain(service) : failClosed(service);
}

/** Makes the request wait for a check's reply, or for Envoy to say why it was not sent. */
export function awaitCheck(run: ChainRun, service: Service, dispatch: Dispatch): Verdict | null {
  if (dispatch === Dispatch.Sent) return run.awaitCallout(lastToken());
  if (dispatch === Dispatch.Refused) return abortChain(service);
  if (knowsObstacle(service)) return verdictOfUnsent(run, service);
  return run.waitFor(Wait.Turn);
}
