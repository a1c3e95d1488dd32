import { envoyCluster } from "../src/render/envoy-clusters.js";
import { typed } from "../src/render/envoy-parts.js";
import { times } from "./rule-workloads.js";
import { celgate, STANDARD_HEADERS, type Workload } from "./workloads.js";

// A rule on a JSON body, beside a sidecar that is sent the body.

const JSON_HEADERS = [...STANDARD_HEADERS, "content-type: application/json"];
const RULE = 'request.json.from == "alice" && request.json.amount <= 1000';
const MAX_BYTES = 1 << 20;

export const BODY_SIZES = [1, 16, 256] as const;
export const SIDECAR_WITH_BODY = "native ext_authz over gRPC, with a 1 KB body";

export function bodyRuleName(kilobytes: number): string {
  return `celgate, a rule on a ${kilobytes} KB body`;
}

/** An order, whose lines fill it to this size. */
function orderOf(kilobytes: number): object {
  const line = (i: number): object => ({
    sku: `AB-${10_000 + i}`,
    title: "A mug, white, with a handle",
    quantity: 2,
    price: 12.5,
    gift: false,
  });
  const order = { from: "alice", to: "bob", amount: 250, currency: "EUR" };
  const room = kilobytes * 1024 - JSON.stringify(order).length;
  return { ...order, lines: times(Math.round(room / (JSON.stringify(line(0)).length + 1)), line) };
}

export function bodyWorkloads(sidecar: { url: string; pid: number }): Workload[] {
  const common = (body: object): Pick<Workload, "path" | "headers" | "body"> => ({
    path: "/transfers",
    headers: JSON_HEADERS,
    body: JSON.stringify(body),
  });
  const rules = [{ match: "POST /transfers", expr: RULE, action: "allow" }];
  const mcp = {
    mcp: { path: "/transfers", resource: "https://tools.example.com/transfers" },
    rules: [{ expr: 'mcp.tool == "order" && mcp.arguments.amount <= 1000', action: "allow" }],
  };
  const params = { name: "order", arguments: orderOf(1) };
  const cluster = "authz";
  const native = {
    name: cluster,
    typed_config: typed("envoy.extensions.filters.http.ext_authz.v3.ExtAuthz", {
      grpc_service: { envoy_grpc: { cluster_name: cluster }, timeout: "30s" },
      with_request_body: { max_request_bytes: MAX_BYTES, pack_as_bytes: true },
    }),
  };
  return [
    ...BODY_SIZES.map((size) => ({
      name: bodyRuleName(size),
      filters: () => [celgate({ body: { maxBytes: MAX_BYTES }, rules })],
      heavy: size > 1,
      ...common(orderOf(size)),
    })),
    {
      name: "celgate, an MCP call with a 1 KB body",
      filters: () => [celgate(mcp)],
      ...common({ jsonrpc: "2.0", id: 1, method: "tools/call", params }),
    },
    {
      name: SIDECAR_WITH_BODY,
      filters: () => [native],
      clusters: () => [envoyCluster({ name: cluster, urls: [new URL(sidecar.url)], http2: true })],
      heavy: true,
      servicePid: sidecar.pid,
      ...common(orderOf(1)),
    },
  ];
}
