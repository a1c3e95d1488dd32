// The module for a policy of rules alone. Envoy does not call it for responses.

import { takeRulesAlone } from "./runtime/plugins";

export {
  proxy_abi_version_0_2_1,
  proxy_on_configure,
  proxy_on_context_create,
  proxy_on_memory_allocate,
  proxy_on_request_body,
  proxy_on_request_headers,
  proxy_on_request_trailers,
  proxy_on_tick,
} from "./index";

takeRulesAlone();
