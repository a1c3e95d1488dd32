// The SDK's declaration of this lacks the initial metadata. The file's name is the import's module.

export declare function proxy_grpc_call(
  target: usize,
  targetSize: usize,
  service: usize,
  serviceSize: usize,
  method: usize,
  methodSize: usize,
  metadata: usize,
  metadataSize: usize,
  message: usize,
  messageSize: usize,
  timeoutMilliseconds: u32,
  token: usize,
): u32;

/** The SDK lacks this. Only the builds for MCP import it. */
export declare function proxy_set_buffer_bytes(
  buffer: i32,
  from: i32,
  size: i32,
  bytes: usize,
  bytesSize: i32,
): u32;

/** Only the tools build imports this. */
export declare function celgate_trace(event: i32, a: u32, b: u32, c: u32): void;
