// What happens when a callout answers. An answer that nobody waits for any more is ignored.

import { continueChain, enterContext } from "../chain/apply-verdict";
import { ChainRun, Wait } from "../chain/chain-run";
import { forEachPaused, giveTurn, pausedForToken, resume } from "../chain/paused";
import { takeTurns } from "../chain/turns";
import { GrpcService, grpcMessage, readGrpcFailure, readGrpcReply } from "../ext-authz/grpc";
import { explainUnsent } from "../ext-authz/unsent";
import { HttpService, readHttpReply } from "../filters/external/http";
import { KeySource, takeKeyReply } from "../filters/jwt/key-source";

function waiterFor(token: u32): ChainRun | null {
  const run = pausedForToken(token);
  if (run) resume(run);
  return run && enterContext(run) ? run : null;
}

let settledKeys: KeySource | null = null;

function retryIfWaiting(_id: u32, run: ChainRun): void {
  if (run.wait === Wait.Keys && run.awaitedKeys === settledKeys) giveTurn(run);
}

export function onHttpReply(token: u32, headerCount: i32, bodySize: i32): void {
  settledKeys = takeKeyReply(token, headerCount, bodySize);
  if (settledKeys) {
    forEachPaused(retryIfWaiting);
    takeTurns();
  }
  const run = waiterFor(token);
  if (run)
    continueChain(
      run,
      readHttpReply(run, changetype<HttpService>(run.use.filter), headerCount, bodySize),
    );
}

export function onGrpcReply(token: u32, size: i32): void {
  const run = waiterFor(token);
  if (!run) return;
  const call = run.call;
  if (call) call.receive(grpcMessage(size));
  const service = changetype<GrpcService>(run.use.filter);
  continueChain(run, call ? null : readGrpcReply(run, service, size));
}

export function onGrpcFailure(token: u32, status: i32): void {
  if (!pausedForToken(token)) explainUnsent();
  const run = waiterFor(token);
  if (!run) return;
  const service = changetype<GrpcService>(run.use.filter);
  continueChain(run, run.call ? null : readGrpcFailure(run, service, status));
}
