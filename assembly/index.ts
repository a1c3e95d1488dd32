// The proxy-wasm ABI. Envoy pays for each export that it calls, so there are no others.

import { editResponse } from "./chain/response-edits";
import { HeadersStatus } from "./host/stream";
import { allocate } from "./memory/arena";
import { noteContext } from "./runtime/contexts";
import { configure } from "./runtime/plugins";
import { onGrpcFailure, onGrpcReply, onHttpReply } from "./runtime/replies";
import { onBody, onHeaders, onTrailers } from "./runtime/request-callbacks";
import { onTick } from "./runtime/tick";

export function proxy_abi_version_0_2_1(): void {}

export function proxy_on_memory_allocate(size: usize): usize {
  return inline.always(allocate(size));
}

export function proxy_on_context_create(id: u32, parent: u32): void {
  noteContext(id, parent);
}

export function proxy_on_configure(id: u32, size: i32): bool {
  return configure(id, size);
}

export function proxy_on_tick(root: u32): void {
  onTick(root);
}

export function proxy_on_request_headers(id: u32, _count: i32, endOfStream: bool): i32 {
  return onHeaders(id, endOfStream);
}

export function proxy_on_request_body(id: u32, size: i32, endOfStream: bool): i32 {
  return onBody(id, size, endOfStream);
}

export function proxy_on_request_trailers(id: u32, _count: i32): i32 {
  return onTrailers(id);
}

export function proxy_on_response_headers(id: u32, _count: i32, _endOfStream: bool): i32 {
  editResponse(id);
  return HeadersStatus.Continue;
}

export function proxy_on_http_call_response(
  _root: u32,
  token: u32,
  headerCount: i32,
  bodySize: i32,
  _trailerCount: i32,
): void {
  onHttpReply(token, headerCount, bodySize);
}

export function proxy_on_grpc_receive(_root: u32, token: u32, size: i32): void {
  onGrpcReply(token, size);
}

export function proxy_on_grpc_close(_root: u32, token: u32, status: i32): void {
  onGrpcFailure(token, status);
}
