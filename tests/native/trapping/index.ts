// celgate's module, but for a few paths on which it traps.

import { proxy_log } from "@solo-io/proxy-runtime/assembly/imports";
import { HeaderMap, readHeaders } from "../../../assembly/host/stream";
import { proxy_on_request_headers as onHeaders } from "../../../assembly/index-mcp";
import { equalsAscii } from "../../../assembly/memory/slice";
import { PATH } from "../../../assembly/request/request";
import { HeaderList } from "../../../assembly/wire/header-list";

export {
  proxy_abi_version_0_2_1,
  proxy_on_configure,
  proxy_on_context_create,
  proxy_on_grpc_close,
  proxy_on_grpc_receive,
  proxy_on_http_call_response,
  proxy_on_memory_allocate,
  proxy_on_request_body,
  proxy_on_request_trailers,
  proxy_on_response_body,
  proxy_on_response_headers,
  proxy_on_tick,
} from "../../../assembly/index-mcp";

const BEYOND: usize = 0xf0000000;

function descend(depth: i32): i32 {
  return depth < 0 ? 0 : descend(depth + 1) ^ descend(depth + 2);
}

export function proxy_on_request_headers(id: u32, count: i32, endOfStream: bool): i32 {
  const path = changetype<HeaderList>(HeaderList.fromPairs(readHeaders(HeaderMap.Request))).get(
    PATH,
  );
  if (equalsAscii(path, "/trap/unreachable")) unreachable();
  if (equalsAscii(path, "/trap/read")) return load<i32>(BEYOND);
  if (equalsAscii(path, "/trap/write")) store<i32>(BEYOND + count, 1, i32.MAX_VALUE);
  if (equalsAscii(path, "/trap/copy")) memory.copy(0, 1, BEYOND);
  if (equalsAscii(path, "/trap/divide")) return 1 / count;
  if (equalsAscii(path, "/trap/stack")) return descend(count);
  if (equalsAscii(path, "/trap/pointer")) proxy_log(4, BEYOND, 16);
  return onHeaders(id, count, endOfStream);
}
