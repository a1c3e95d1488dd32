// What a policy needs of its host, beyond its configuration and its clusters.
import { KeyOrigin } from "../../assembly/format/filters.js";
import { bodyLimitOf } from "../model/filters/filter.js";
import { filtersOf, type Policy } from "../model/policy.js";

/** Room for the chunk that passes a filter's limit. */
const SPARE_BUFFER_BYTES = 2 << 20;

export interface PluginNeeds {
  /** The most of a body that a filter reads. */
  readonly bodyBytes: number;
  /** Of Envoy's environment, which the VM otherwise does not see. */
  readonly variables: readonly string[];
}

export function needsOf({ rules }: Policy): PluginNeeds {
  const filters = filtersOf(rules);
  const names = filters.flatMap((filter) =>
    filter.type === "jwt" && filter.keys.origin === KeyOrigin.Environment ? filter.keys.text : [],
  );
  return {
    bodyBytes: filters.reduce((most, filter) => Math.max(most, bodyLimitOf(filter)), 0),
    variables: [...new Set(names)],
  };
}

/** What lets a client send a whole body while its request is held. Each is for one version of HTTP. */
export interface BodyRoom {
  /** For the listener. */
  readonly per_connection_buffer_limit_bytes?: number;
  /** For the connection manager. */
  readonly http2_protocol_options?: { readonly initial_stream_window_size: number };
}

/** Empty if no body is read. */
export function roomFor(bodyBytes: number): BodyRoom {
  if (bodyBytes === 0) return {};
  const bytes = bodyBytes + SPARE_BUFFER_BYTES;
  return {
    per_connection_buffer_limit_bytes: bytes,
    http2_protocol_options: { initial_stream_window_size: bytes },
  };
}
