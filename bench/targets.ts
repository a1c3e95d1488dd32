// The ratios that the project aims for.
import { bodyRuleName, SIDECAR_WITH_BODY } from "./body-workloads.js";
import { REALISTIC, REALISTIC_PEER } from "./credential-workloads.js";
import { LEASED, LEASED_PASSWORD, LEASED_TOKEN } from "./login.js";
import { printTable } from "./report.js";
import { nameOf } from "./rule-workloads.js";
import { FEW_ENTRIES, LOOKUPS, MANY_ENTRIES } from "./table-workloads.js";
import { FLOOR, nativeName } from "./workloads.js";

export interface Cost {
  readonly instructions: number;
  /** Of CPU, in Envoy and the service together. */
  readonly microseconds: number;
}

interface Target {
  readonly ours: string;
  readonly peer: string;
  /** The most that ours may cost, as a share of the peer. */
  readonly most: number;
  /** Instructions leave out the service, so they cannot judge this one. */
  readonly byTime?: boolean;
}

export const SIDECAR = "native ext_authz over gRPC";

function against(side: "cel" | "plain", count: number, most: number, kind?: string): Target {
  return { ours: nameOf("ours", count, kind), peer: nameOf(side, count, kind), most };
}

function againstOne(count: number, most: number, kind?: string): Target {
  return { ours: nameOf("ours", count, kind), peer: nameOf("ours", 1, kind), most };
}

const HTTP_CHECK = { ours: "celgate, a check over HTTP", peer: "native ext_authz over HTTP" };
const GRPC_CHECK = { ours: "celgate, a check over gRPC", peer: SIDECAR };

const NATIVE_TARGETS: readonly Target[] = [
  against("plain", 1, 0.8),
  against("cel", 1, 1 / 2),
  against("cel", 100, 1 / 25),
  against("cel", 1, 1, "metadata"),
  { ours: REALISTIC, peer: REALISTIC_PEER, most: 1 / 2 },
  { ...HTTP_CHECK, most: 1.1 },
  { ...GRPC_CHECK, most: 1.1 },
  { ours: LEASED, peer: SIDECAR, most: 1 / 20, byTime: true },
];

const TARGETS: readonly Target[] = [
  ...NATIVE_TARGETS.map((target) => ({ ...target, ours: nativeName(target.ours) })),
  { ours: REALISTIC, peer: REALISTIC_PEER, most: 1 },
  { ...GRPC_CHECK, most: 1.3 },
  against("cel", 1, 1),
  against("cel", 10, 1 / 2),
  against("cel", 100, 1 / 11),
  against("cel", 1000, 1 / 100),
  againstOne(10_000, 1.05),
  { ours: nameOf("ours", 10_000), peer: FLOOR, most: 1.2 },
  against("plain", 100, 1 / 2),
  against("cel", 100, 1 / 8, "blocklist"),
  against("cel", 100, 1 / 8, "unindexable"),
  againstOne(1000, 1.5, "REST routes"),
  againstOne(10_000, 1.5, "CIDRs"),
  againstOne(1000, 1.5, "globs"),
  { ours: nameOf("ours", 1000, "match"), peer: nameOf("ours", 1), most: 1.1 },
  againstOne(1000, 1.1, "scopes"),
  ...Object.keys(LOOKUPS).map((kind) => ({
    ours: nameOf("ours", MANY_ENTRIES, kind),
    peer: nameOf("ours", FEW_ENTRIES, kind),
    most: 1.05,
  })),
  against("cel", 1, 1.5, "metadata"),
  { ours: "celgate, a repeated JWT", peer: "native jwt_authn and RBAC, a repeated JWT", most: 0.7 },
  { ours: bodyRuleName(1), peer: SIDECAR_WITH_BODY, most: 2 / 3 },
  { ours: bodyRuleName(256), peer: bodyRuleName(16), most: 16 },
  { ours: nameOf("ours", 1), peer: SIDECAR, most: 1 / 20, byTime: true },
  { ours: LEASED, peer: SIDECAR, most: 1 / 15, byTime: true },
  ...[LEASED_PASSWORD, LEASED_TOKEN].map((ours) => ({ ours, peer: LEASED, most: 1 })),
];

export function printTargets(costs: ReadonlyMap<string, Cost>): void {
  const rows = TARGETS.flatMap(({ ours, peer, most, byTime }) => {
    const [a, b] = [costs.get(ours), costs.get(peer)];
    if (!a || !b) return [];
    const [counted, timed] = [a.instructions / b.instructions, a.microseconds / b.microseconds];
    const met = (byTime ? timed : counted) <= most;
    return [
      [
        `${ours} ÷ ${peer}`,
        most.toPrecision(3),
        byTime ? "" : counted.toPrecision(3),
        timed.toPrecision(2),
        met ? "yes" : "**no**",
      ],
    ];
  });
  printTable(["Ratio", "Target", "Instructions", "CPU time", "Met"], rows);
}
