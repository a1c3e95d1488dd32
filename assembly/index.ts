// The proxy-wasm ABI. Envoy pays for each export that it calls, so there are no others.
import { allocate } from "./memory/arena";
import { enforce, noteContext } from "./policy/enforce";
import { configure } from "./policy/plugins";

export function proxy_abi_version_0_2_1(): void {}

export function proxy_on_memory_allocate(size: usize): usize {
  return allocate(size);
}

export function proxy_on_context_create(id: u32, parent: u32): void {
  noteContext(id, parent);
}

export function proxy_on_configure(id: u32, size: i32): bool {
  return configure(id, size);
}

export function proxy_on_request_headers(id: u32, _count: i32, _endOfStream: bool): i32 {
  return enforce(id);
}
