import { registerMcp } from "./chain/mcp-ops";
import { editResponse } from "./chain/response-edits";
import { MCP_OPS } from "./mcp/ops";
import { onListingChunk, onListingHeaders } from "./mcp/response";

export {
  proxy_abi_version_0_2_1,
  proxy_on_configure,
  proxy_on_context_create,
  proxy_on_grpc_close,
  proxy_on_grpc_receive,
  proxy_on_http_call_response,
  proxy_on_memory_allocate,
  proxy_on_request_body,
  proxy_on_request_headers,
  proxy_on_request_trailers,
  proxy_on_tick,
} from "./index";

registerMcp(MCP_OPS);

export function proxy_on_response_headers(id: u32, _count: i32, endOfStream: bool): i32 {
  editResponse(id);
  return onListingHeaders(id, endOfStream);
}

export function proxy_on_response_body(id: u32, size: i32, endOfStream: bool): i32 {
  return onListingChunk(id, size, endOfStream);
}
