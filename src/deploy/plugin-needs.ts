// What a policy needs of its host, beyond its configuration and its clusters.
import { KeyOrigin } from "../../assembly/format/filters.js";
import { bodyLimitOf } from "../policy/filters/model.js";
import { filtersOf, type Policy } from "../policy/model.js";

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

/** A listener's `per_connection_buffer_limit_bytes`, if Envoy's own will not do. */
export function bufferLimitFor(bodyBytes: number): number | undefined {
  return bodyBytes > 0 ? bodyBytes + SPARE_BUFFER_BYTES : undefined;
}
