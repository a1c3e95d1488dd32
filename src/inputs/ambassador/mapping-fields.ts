import { z } from "zod";
import { headerValue } from "../../model/fields.js";
import { errorAt, warningAt } from "../../source/diagnostic.js";
import { closest } from "../../source/suggest.js";
import { flag, readFields, reject } from "./fields.js";
import type { Resource } from "./resource.js";

/** The fields that say what becomes of a request once a Mapping has it. */
const ROUTING_FIELDS = `
  add_linkerd_headers add_request_headers add_response_headers allow_upgrade auto_host_rewrite
  bypass_error_response_overrides circuit_breakers cluster_idle_timeout_ms
  cluster_max_connection_lifetime_ms cluster_tag connect_timeout_ms cors dns_type docs enable_ipv4
  enable_ipv6 envoy_override error_response_overrides grpc health_checks host_redirect host_rewrite
  idle_timeout_ms keepalive labels load_balancer modules outlier_detection path_redirect prefix_redirect
  priority rate_limits redirect_response_code regex_redirect regex_rewrite remove_request_headers
  remove_response_headers resolver respect_dns_ttl retry_policy rewrite service stats_name timeout_ms tls
  use_websocket v2ExplicitTLS v3StatsName v3health_checks weight`
  .trim()
  .split(/\s+/);

const matchers = z
  .record(
    z.string(),
    z.union([
      z.string(),
      z.boolean(),
      z.number().transform(String),
      z.null().transform(() => true),
    ]),
  )
  .default({});

const matcherFields = {
  prefix: z.string().default(""),
  prefix_exact: flag.optional(),
  prefix_regex: flag.optional(),
  case_sensitive: flag.default(true),
  precedence: z.int().default(0),
  host: z.string().optional(),
  host_regex: flag.optional(),
  hostname: z.string().optional(),
  method: z.string().optional(),
  method_regex: flag.optional(),
  headers: matchers,
  regex_headers: matchers,
  query_parameters: matchers,
  regex_query_parameters: matchers,
  shadow: flag.optional(),
};

/** The fields that decide which requests a Mapping gets. */
export const MATCHERS: readonly string[] = Object.keys(matcherFields);

const schema = z.looseObject({
  ...matcherFields,
  // An export moves the matchers that only ask for presence into these two.
  v2BoolHeaders: z.array(z.string()).default([]),
  v2BoolQueryParameters: z.array(z.string()).default([]),
  bypass_auth: flag.default(false),
  auth_context_extensions: z.record(headerValue, headerValue).default({}),
});

export type Spec = z.output<typeof schema>;

/** A misspelt matcher widens a bypass, or takes weight from a Mapping that should come before one. */
function checkUnknownFields({ spec: item, diagnostics }: Resource, spec: Spec): void {
  for (const key of Object.keys(spec)) {
    if (key in schema.shape || ROUTING_FIELDS.includes(key)) continue;
    const meant = closest(key, [...Object.keys(schema.shape), ...ROUTING_FIELDS]);
    const report = spec.bypass_auth ? errorAt : MATCHERS.includes(meant ?? "") && warningAt;
    if (report)
      diagnostics.push(
        report(
          item.placeOfKey(key),
          `a Mapping has no field \`${key}\``,
          meant ? `did you mean \`${meant}\`?` : "it does not narrow what this Mapping bypasses",
        ),
      );
  }
}

export function readMapping(resource: Resource): Spec | undefined {
  const spec = readFields(resource, resource.spec, schema);
  if (!spec) return undefined;
  checkUnknownFields(resource, spec);
  if (spec.bypass_auth && !spec.prefix)
    reject(resource, resource.spec, "a Mapping that bypasses needs a `prefix`");
  const present = (names: readonly string[]): Record<string, true> =>
    Object.fromEntries(names.map((name) => [name, true]));
  return {
    ...spec,
    headers: { ...present(spec.v2BoolHeaders), ...spec.headers },
    query_parameters: { ...present(spec.v2BoolQueryParameters), ...spec.query_parameters },
  };
}
