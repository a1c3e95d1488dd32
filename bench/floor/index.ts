// The least that a Wasm filter can do and still see the request: read all headers in one call.
import { HeaderMap, readHeaders } from "../../assembly/host/stream";

const HEADERS = memory.data(128 << 10);

export function proxy_abi_version_0_2_1(): void {}

export function proxy_on_memory_allocate(_size: usize): usize {
  return HEADERS;
}

export function proxy_on_context_create(_id: u32, _parent: u32): void {}

export function proxy_on_request_headers(_id: u32, _count: i32, _endOfStream: bool): i32 {
  readHeaders(HeaderMap.Request);
  return 0;
}
