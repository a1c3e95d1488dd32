// What happens when a callout answers. An answer that nobody waits for any more is ignored.
import { GrpcService, grpcMessage, readGrpcFailure, readGrpcReply } from "./external/grpc";
import { HttpService, readHttpReply } from "./external/http";
import { explainUnsent } from "./external/unsent";
import { KeySource, takeKeyReply } from "./jwt/key-source";
import { forEachPaused, giveTurn, pausedForToken, resume } from "./paused";
import { attach, proceed } from "./settle";
import { Stream, Wait } from "./stream";
import { takeTurns } from "./turns";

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
