// The filter chains to compare.
import { modulePath } from "../src/cel/machine.js";
import { counted } from "../src/cli/output.js";
import { envoyCluster } from "../src/deploy/envoy-clusters.js";
import { httpFilter, wasmFilter } from "../src/deploy/envoy-filter.js";
import { typed } from "../src/deploy/envoy-parts.js";
import { loadSources } from "../src/load.js";
import type { Policy } from "../src/policy/model.js";
import { renderDiagnostic } from "../src/source/render.js";
import { nativeRbac } from "./native-rbac.js";

export interface Workload {
  readonly name: string;
  readonly filters: () => object[];
  readonly clusters?: () => object[];
  readonly path: string;
  readonly headers?: readonly string[];
  /** In place of `path`: a different one for each request. */
  readonly nextPath?: () => string;
}

/** A 2048-bit RS256 token is about this long. */
const TOKEN = "a".repeat(440);

export const STANDARD_HEADERS = [
  "x-user: alice",
  "user-agent: wrk",
  "accept: */*",
  `authorization: Bearer ${TOKEN}`,
];

export function standardRule(i: number): string {
  return `request.url_path.startsWith("/svc${i}/") && request.method in ["GET","HEAD"] && request.headers["x-user"] == "alice"`;
}

function standardRules(count: number): string[] {
  return Array.from({ length: count }, (_, i) => standardRule(i));
}

export function policyFrom(document: object): Policy {
  const { policy, diagnostics } = loadSources([{ name: "bench", text: JSON.stringify(document) }]);
  if (!policy) throw new Error(diagnostics.map(renderDiagnostic).join("\n"));
  return policy;
}

export function celgate(document: object): object {
  return httpFilter(policyFrom(document), modulePath("celgate.wasm"));
}

export function standardCelgate(count: number): Workload {
  const filters = (): object[] => [
    celgate({ rules: standardRules(count).map((expr) => ({ expr, action: "allow" })) }),
  ];
  return { name: `celgate, ${counted(count, "rule")}`, filters, path: `/svc${count >> 1}/x` };
}

function standardRbac(count: number): Workload {
  return {
    name: `native RBAC with CEL, ${counted(count, "rule")}`,
    filters: () => [nativeRbac(standardRules(count))],
    path: `/svc${count >> 1}/x`,
  };
}

export const NO_FILTER: Workload = { name: "no filter", filters: () => [], path: "/svc0/x" };

export function floor(module: string): Workload {
  return {
    name: "the floor: read all headers",
    filters: () => [wasmFilter("", module)],
    path: "/svc0/x",
  };
}

export const RULE_WORKLOADS: readonly Workload[] = [
  ...[1, 100, 10_000].map(standardCelgate),
  ...[1, 100, 1000].map(standardRbac),
];

/** One check by a service that allows everything, from celgate and from Envoy's own filter. */
export function checkWorkloads(protocol: "http" | "grpc", url: string): Workload[] {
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
  const over = protocol === "http" ? "HTTP" : "gRPC";
  return [
    {
      name: `celgate, a check over ${over}`,
      filters: () => [celgate(policy)],
      clusters,
      path: "/svc0/x",
    },
    { name: `native ext_authz over ${over}`, filters: () => [native], clusters, path: "/svc0/x" },
  ];
}
