// The filter chains to compare.
import { pluginConfiguration } from "../src/bundle/bundle.js";
import { modulePath } from "../src/cel/machine.js";
import { counted } from "../src/cli/output.js";
import { httpFilter } from "../src/deploy/envoy-config.js";
import { loadSources } from "../src/load.js";
import { renderDiagnostic } from "../src/source/render.js";
import { nativeRbac } from "./native-rbac.js";

export interface Workload {
  readonly name: string;
  readonly filters: () => object[];
  readonly clusters?: () => object[];
  readonly path: string;
  readonly headers?: readonly string[];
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

export function celgate(document: object): object {
  const { policy, diagnostics } = loadSources([{ name: "bench", text: JSON.stringify(document) }]);
  if (!policy) throw new Error(diagnostics.map(renderDiagnostic).join("\n"));
  return httpFilter(pluginConfiguration(policy), modulePath("celgate.wasm"));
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
    filters: () => [httpFilter("", module)],
    path: "/svc0/x",
  };
}

export const WORKLOADS: readonly Workload[] = [
  ...[1, 100, 10_000].map(standardCelgate),
  ...[1, 100, 1000].map(standardRbac),
];
