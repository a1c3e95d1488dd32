// Envoy's side of the filter's metrics and access log.
import { typed } from "./envoy-parts.js";

const STATE_KEYS = ["reason", "rule", "filter", "subject", "shadow", "policy"] as const;

/** The query is left out, as it may hold a credential. */
const REQUEST_FIELDS = {
  time: "%START_TIME%",
  method: "%REQ(:METHOD)%",
  host: "%REQ(:AUTHORITY)%",
  path: "%PATH(NQ:PATH)%",
  status: "%RESPONSE_CODE%",
};

export type AccessRecord = Partial<
  Record<keyof typeof REQUEST_FIELDS | (typeof STATE_KEYS)[number], string | number | null>
>;

/** Turns the parts of the filter's metric names into labels. */
export const STATS_CONFIG = {
  stats_tags: [
    { tag_name: "outcome", regex: String.raw`^wasmcustom\.celgate\.\w+(\.outcome\.(\w+))` },
    ...["rule", "filter"].map((tag_name) => ({
      tag_name,
      regex: String.raw`^wasmcustom\.celgate\.\w+(?:\.outcome\.\w+)?(\.${tag_name}\.(.*))$`,
    })),
  ],
};

/** Without it, Prometheus gets the native host's metrics with `envoy_wasmcustom_` before their names. */
export const NATIVE_STATS_RUNTIME = {
  layers: [
    {
      name: "celgate",
      static_layer: { "envoy.reloadable_features.dynamic_modules_strip_custom_stat_prefix": true },
    },
  ],
};

/** One JSON line for each request. */
export function accessLogTo(stream: "Stdout" | "Stderr"): object {
  const state = STATE_KEYS.map((key) => [key, `%FILTER_STATE(wasm.celgate.${key}:PLAIN)%`]);
  return {
    name: "celgate",
    typed_config: typed(`envoy.extensions.access_loggers.stream.v3.${stream}AccessLog`, {
      log_format: { json_format: { ...REQUEST_FIELDS, ...Object.fromEntries(state) } },
    }),
  };
}
