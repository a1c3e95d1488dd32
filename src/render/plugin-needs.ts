// What a policy needs of its host, beyond its configuration and its clusters.
import { bodyLimitOf } from "../model/body.js";
import { type Policy, traitsIn } from "../model/policy.js";

/** Room for the chunk that passes a filter's limit. */
const SPARE_BUFFER_BYTES = 2 << 20;

export interface PluginNeeds {
  /** The most of a body that a filter or a rule reads. */
  readonly bodyBytes: number;
  /** Some filter reads a small body where the host lets it. */
  readonly mayReadBody: boolean;
  /** Of Envoy's environment, which the VM otherwise does not see. */
  readonly variables: readonly string[];
}

export function needsOf(policy: Policy): PluginNeeds {
  const traits = traitsIn(policy.rules);
  return {
    bodyBytes: traits.reduce(
      (most, { bodyLimit }) => Math.max(most, bodyLimit),
      bodyLimitOf(policy),
    ),
    mayReadBody: traits.some(({ mayReadBody }) => mayReadBody),
    variables: [...new Set(traits.flatMap(({ environmentVariables }) => environmentVariables))],
  };
}

/** What lets a client send a whole body while its request is held. Each is for one version of HTTP. */
export interface BodyRoom {
  /** For the listener. */
  readonly per_connection_buffer_limit_bytes?: number;
  /** For the connection manager. */
  readonly http2_protocol_options?: { readonly initial_stream_window_size: number };
}

/** The settings that let a body of this size come. Empty if no body is read. */
export function roomFor(bodyBytes: number): BodyRoom {
  if (bodyBytes === 0) return {};
  const bytes = bodyBytes + SPARE_BUFFER_BYTES;
  return {
    per_connection_buffer_limit_bytes: bytes,
    http2_protocol_options: { initial_stream_window_size: bytes },
  };
}
