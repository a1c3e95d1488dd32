// What happens when a callout answers. An answer that nobody waits for any more is ignored.

import { attach, proceed } from "../chain/apply-verdict";
import { Stream, Wait } from "../chain/chain-run";
import { forEachPaused, giveTurn, pausedForToken, resume } from "../chain/paused";
import { takeTurns } from "../chain/turns";
import { GrpcService, grpcMessage, readGrpcFailure, readGrpcReply } from "../ext-authz/grpc";
import { explainUnsent } from "../ext-authz/unsent";
import { HttpService, readHttpReply } from "../filters/external/http";
import { KeySource, takeKeyReply } from "../filters/jwt/key-source";

function waiterFor(token: u32): Stream | null {
  const stream = pausedForToken(token);
  if (stream) resume(stream);
  return stream && attach(stream) ? stream : null;
}

let settledKeys: KeySource | null = null;

function retryIfWaiting(_id: u32, stream: Stream): void {
  if (stream.wait === Wait.Keys && stream.awaitedKeys === settledKeys) giveTurn(stream);
}

export function onHttpReply(token: u32, headerCount: i32, bodySize: i32): void {
  settledKeys = takeKeyReply(token, headerCount, bodySize);
  if (settledKeys) {
    forEachPaused(retryIfWaiting);
    takeTurns();
  }
  const stream = waiterFor(token);
  if (stream)
    proceed(
      stream,
      readHttpReply(stream, changetype<HttpService>(stream.use.filter), headerCount, bodySize),
    );
}

export function onGrpcReply(token: u32, size: i32): void {
  const stream = waiterFor(token);
  if (!stream) return;
  const call = stream.call;
  if (call) call.receive(grpcMessage(size));
  const service = changetype<GrpcService>(stream.use.filter);
  proceed(stream, call ? null : readGrpcReply(stream, service, size));
}

export function onGrpcFailure(token: u32, status: i32): void {
  if (!pausedForToken(token)) explainUnsent();
  const stream = waiterFor(token);
  if (!stream) return;
  const service = changetype<GrpcService>(stream.use.filter);
  proceed(stream, stream.call ? null : readGrpcFailure(stream, service, status));
}
