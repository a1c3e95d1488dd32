// Policies of rules alone, each beside the same policy in Envoy's RBAC filter.
import { typed } from "../src/render/envoy-parts.js";
import { nativeRbac, rbacFilter } from "./native-rbac.js";
import { thousands } from "./report.js";
import { celgate, STANDARD_HEADERS, type Workload } from "./workloads.js";

export const SIDES = {
  ours: "celgate",
  cel: "RBAC with CEL",
  plain: "RBAC with plain matchers",
} as const;

/** From this many rules, a scan of them all is slow to measure. */
const HEAVY_SCAN = 100;
const HUNDRED = 100;
/** Coprime with every rule count here, so that its multiples visit all rules. */
const STRIDE = 7919;

/** What a browser adds to the standard ones. */
export const BROWSER_HEADERS = [
  ...times(11, (i) => `x-browser-${"h".repeat(i + 1)}: ${"v".repeat(30)}`),
  `cookie: ${times(16, (i) => `c${i}=${"v".repeat(250)}`).join("; ")}`,
];

export function times<T>(count: number, make: (i: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => make(i));
}

export function nameOf(side: keyof typeof SIDES, count: number, kind = "standard"): string {
  return `${kind}, ${thousands(count)}: ${SIDES[side]}`;
}

export function standardRule(i: number): string {
  return `request.url_path.startsWith("/svc${i}/") && request.method in ["GET","HEAD"] && request.headers["x-user"] == "alice"`;
}

function allowing(expressions: readonly string[]): object {
  return { rules: expressions.map((expr) => ({ expr, action: "allow" })) };
}

export function standardPolicy(count: number): object {
  return allowing(times(count, standardRule));
}

function pathPrefix(i: number): object {
  return { url_path: { path: { prefix: `/svc${i}/` } } };
}

function plainRule(i: number): object {
  return {
    permissions: [pathPrefix(i)],
    principals: [{ header: { name: "x-user", string_match: { exact: "alice" } } }],
  };
}

function workload(
  side: keyof typeof SIDES,
  count: number,
  kind: string,
  filter: () => object,
  request: Partial<Workload> = {},
): Workload {
  return {
    name: nameOf(side, count, kind),
    filters: () => [filter()],
    path: `/svc${count >> 1}/x`,
    heavy: side !== "ours" && count >= HEAVY_SCAN,
    ...request,
  };
}

export function standard(
  side: keyof typeof SIDES,
  count: number,
  kind = "standard",
  request?: Partial<Workload>,
): Workload {
  const filter = {
    ours: (): object => celgate(standardPolicy(count)),
    cel: (): object => nativeRbac(times(count, standardRule)),
    plain: (): object => rbacFilter(times(count, plainRule)),
  }[side];
  return workload(side, count, kind, filter, request);
}

function spread(count: number): Workload {
  let serial = 0;
  const nextPath = (): string => `/svc${(serial++ * STRIDE) % count}/x`;
  return standard("ours", count, "spread", { nextPath });
}

/** Deny rules, of which none matches. Envoy's CEL has no comprehensions, so it gets them unrolled. */
function blocklist(
  kind: string,
  word: (i: number) => string,
  pattern: (i: number) => string,
): Workload[] {
  const rule = (i: number, unrolled: boolean): string => {
    const user = 'request.headers["x-user"]';
    const [a, b] = [word(i), word(i + HUNDRED)];
    if (i % 3 === 0) return `request.headers["user-agent"].contains("${a}")`;
    if (i % 3 === 1) return `request.url_path.matches("${pattern(i)}")`;
    return unrolled
      ? `${user}.contains("${a}") || ${user}.contains("${b}")`
      : `["${a}", "${b}"].exists(word, ${user}.contains(word))`;
  };
  const rules = times(HUNDRED, (i) => ({ expr: rule(i, false), action: "deny" }));
  return [
    workload("ours", HUNDRED, kind, () => celgate({ default: "allow", rules })),
    workload("cel", HUNDRED, kind, () =>
      nativeRbac(
        times(HUNDRED, (i) => rule(i, true)),
        "DENY",
      ),
    ),
  ];
}

function restRoutes(count: number): Workload[] {
  const route = (i: number): string => `^/api/v1/res${i}/[0-9]+/items/[a-z]+$`;
  const request = { path: `/api/v1/res${count >> 1}/42/items/abc` };
  const ours = (): object =>
    celgate(allowing(times(count, (i) => `request.url_path.matches("${route(i)}")`)));
  const plain = (): object =>
    rbacFilter(
      times(count, (i) => ({
        permissions: [{ url_path: { path: { safe_regex: { regex: route(i) } } } }],
      })),
    );
  return [
    workload("ours", count, "REST routes", ours, request),
    workload("plain", count, "REST routes", plain, request),
  ];
}

function cidrs(count: number): Workload[] {
  const network = (i: number): string =>
    i === count >> 1 ? "127.0.0.0" : `10.${i >> 8}.${i & 0xff}.0`;
  const ours = (): object =>
    celgate(allowing(times(count, (i) => `cidr("${network(i)}/24").containsIP(source.ip)`)));
  const plain = (): object =>
    rbacFilter(
      times(count, (i) => ({
        principals: [{ direct_remote_ip: { address_prefix: network(i), prefix_len: 24 } }],
      })),
    );
  return [workload("ours", count, "CIDRs", ours), workload("plain", count, "CIDRs", plain)];
}

function globs(count: number): Workload[] {
  const resource = (kind: string, spec: object): object => ({
    apiVersion: "getambassador.io/v3alpha1",
    kind,
    metadata: { name: "bench" },
    spec,
  });
  const open = times(count, (i) => ({ host: "*", path: `/svc${i}/*`, filters: null }));
  const manifests = [
    resource("Filter", { External: { auth_service: "127.0.0.1:1", proto: "http" } }),
    resource("FilterPolicy", {
      rules: [...open, { host: "*", path: "*", filters: [{ name: "bench" }] }],
    }),
  ];
  const plain = (): object => rbacFilter(times(count, (i) => ({ permissions: [pathPrefix(i)] })));
  return [
    workload("ours", count, "globs", () => celgate(...manifests)),
    workload("plain", count, "globs", plain),
  ];
}

function metadata(): Workload[] {
  const rule = ['metadata.filter_metadata["tenant"].plan == "gold"'];
  const typed_config = typed("envoy.extensions.filters.http.set_metadata.v3.Config", {
    metadata: [{ metadata_namespace: "tenant", value: { plan: "gold" } }],
  });
  const request = { setup: [{ name: "tenant", typed_config }] };
  return [
    workload("ours", 1, "metadata", () => celgate(allowing(rule)), request),
    workload("cel", 1, "metadata", () => nativeRbac(rule), request),
  ];
}

export const CHART_COUNTS = {
  ours: [1, 10, 100, 1000, 10_000],
  cel: [1, 10, 100, 1000],
  plain: [1, 10, 100, 1000],
} as const;

export function ruleWorkloads(): Workload[] {
  const sides = ["ours", "cel", "plain"] as const;
  const ourSide = ({ name }: Workload): boolean => name.endsWith(SIDES.ours);
  return [
    ...sides.flatMap((side) => CHART_COUNTS[side].map((count) => standard(side, count))),
    spread(10_000),
    ...sides.map((side) =>
      standard(side, HUNDRED, "browser", { headers: [...STANDARD_HEADERS, ...BROWSER_HEADERS] }),
    ),
    ...blocklist(
      "blocklist",
      (i) => `crawler${i}`,
      (i) => `/old${i}/[0-9]+[.]php$`,
    ),
    ...blocklist(
      "unindexable",
      (i) => `${i}`.padStart(3, "z"),
      (i) => `[0-9][a-f]{${1 + (i % 5)}}[.]${i}$`,
    ),
    ...[restRoutes(1), cidrs(1), globs(1)].flat().filter(ourSide),
    ...restRoutes(1000),
    ...cidrs(10_000),
    ...globs(1000),
    ...metadata(),
  ];
}
