// What a workload is, and those that need no rules.

import { cheapestBuildFor } from "../src/bundle/bundle.js";
import { loadSources } from "../src/inputs/load.js";
import type { Policy } from "../src/model/policy.js";
import { modulePath } from "../src/node/platform.js";
import { envoyCluster } from "../src/render/envoy-clusters.js";
import { httpFilter, nativeFilter, wasmFilter } from "../src/render/envoy-filter.js";
import { typed } from "../src/render/envoy-parts.js";
import { renderDiagnostic } from "../src/source/render.js";

export interface Workload {
  readonly name: string;
  readonly filters: () => object[];
  readonly clusters?: () => object[];
  readonly path: string;
  readonly headers?: readonly string[];
  /** It makes the request a POST. */
  readonly body?: string;
  /** In place of `path`: a different one for each request. */
  readonly nextPath?: () => string;
  /** Filters that run first, and whose cost is not counted. */
  readonly setup?: readonly object[];
  /** It costs so much that fewer requests will do. */
  readonly heavy?: boolean;
  /** The process that answers its callouts. */
  readonly servicePid?: number;
}

/** A 2048-bit RS256 token is about this long. */
const TOKEN = "a".repeat(440);

export const ANONYMOUS_HEADERS = ["x-user: alice", "user-agent: wrk", "accept: */*"];
export const STANDARD_HEADERS = [...ANONYMOUS_HEADERS, `authorization: Bearer ${TOKEN}`];

export function policyFrom(...documents: object[]): Policy {
  const { policy, diagnostics } = loadSources(
    documents.map((document, i) => ({ name: `bench${i}`, text: JSON.stringify(document) })),
  );
  if (!policy) throw new Error(diagnostics.map(renderDiagnostic).join("\n"));
  return policy;
}

export function celgate(...documents: object[]): object {
  const policy = policyFrom(...documents);
  return httpFilter(policy, modulePath(cheapestBuildFor(policy)));
}

interface WasmFilter {
  readonly typed_config: {
    readonly config: { readonly configuration: { readonly value: string } };
  };
}

export function nativeName(name: string): string {
  return name.replace("celgate", "celgate natively");
}

/** One of celgate's workloads, with the same configuration in the native host. */
export function inNativeHost(workload: Workload, library: string): Workload {
  const translate = (filter: object): object =>
    nativeFilter((filter as WasmFilter).typed_config.config.configuration.value, library);
  return {
    ...workload,
    name: nativeName(workload.name),
    filters: () => workload.filters().map(translate),
  };
}

export const NO_FILTER: Workload = { name: "no filter", filters: () => [], path: "/svc0/x" };

export const FLOOR = "the floor: read all headers";

export function floor(module: string): Workload {
  return {
    name: FLOOR,
    filters: () => [wasmFilter("", module)],
    path: "/svc0/x",
  };
}

/** One check by a service that allows everything, from celgate and from Envoy's own filter. */
export function checkWorkloads(
  protocol: "http" | "grpc",
  url: string,
  servicePid: number,
): Workload[] {
  const cluster = "celgate_authz";
  const clusters = (): object[] => [
    envoyCluster({ name: cluster, urls: [new URL(url)], http2: protocol === "grpc" }),
  ];
  const policy = {
    filters: { authz: { external: { url, protocol, timeout: "30s" } } },
    rules: [{ expr: true, filters: ["authz"] }],
  };
  const service =
    protocol === "http"
      ? { http_service: { server_uri: { uri: url, cluster, timeout: "30s" } } }
      : { grpc_service: { envoy_grpc: { cluster_name: cluster }, timeout: "30s" } };
  const native = {
    name: "authz",
    typed_config: typed("envoy.extensions.filters.http.ext_authz.v3.ExtAuthz", service),
  };
  const common = { clusters, path: "/svc0/x", heavy: true, servicePid };
  const over = protocol === "http" ? "HTTP" : "gRPC";
  return [
    {
      name: `celgate, a check over ${over}`,
      filters: () => [celgate(policy)],
      ...common,
    },
    { name: `native ext_authz over ${over}`, filters: () => [native], ...common },
  ];
}
