// Policies that grow by a table: routes, and lists of strings or of addresses.
import { nameOf, times } from "./rule-workloads.js";
import { celgate, type Workload } from "./workloads.js";

export const FEW_ENTRIES = 10;
export const MANY_ENTRIES = 100_000;

/** `count` entries, of which the middle one is `hit`. */
function entries(count: number, hit: string, other: (i: number) => string): string[] {
  return times(count, (i) => (i === count >> 1 ? hit : other(i)));
}

/** No two are adjacent, or the compiler would merge them. */
function ranges(count: number): string[] {
  const other = (i: number): string =>
    `${i % 2 ? 128 + (i >> 15) : 10 + (i >> 15)}.${(i >> 7) & 0xff}.${(i & 0x7f) * 2}.0/24`;
  return entries(count, "127.0.0.0/24", other);
}

const allowing = (expr: string): object[] => [{ expr, action: "allow" }];

/** For each kind of lookup, a policy with so many entries. */
export const LOOKUPS: Readonly<Record<string, (count: number) => object>> = {
  "strings in data": (count) => ({
    data: { users: { value: entries(count, "alice", (i) => `user${i}`) } },
    rules: allowing('request.headers["x-user"] in data.users'),
  }),
  "CIDRs in data": (count) => ({
    data: { office: { type: "cidrs", value: ranges(count) } },
    rules: allowing("source.ip in data.office"),
  }),
  "CIDRs by exists": (count) => ({
    rules: allowing(`${JSON.stringify(ranges(count))}.exists(c, cidr(c).containsIP(source.ip))`),
  }),
};

function routes(count: number): Workload {
  const rules = times(count, (i) => ({
    match: `GET /svc${i}/users/{id}`,
    expr: 'params.id == request.headers["x-user"]',
    action: "allow",
  }));
  return {
    name: nameOf("ours", count, "match"),
    filters: () => [celgate({ rules })],
    path: `/svc${count >> 1}/users/alice`,
  };
}

export function tableWorkloads(): Workload[] {
  const lookups = Object.entries(LOOKUPS).flatMap(([kind, policy]) =>
    [FEW_ENTRIES, MANY_ENTRIES].map((count) => ({
      name: nameOf("ours", count, kind),
      filters: () => [celgate(policy(count))],
      path: "/svc0/x",
    })),
  );
  return [routes(1), routes(1000), ...lookups];
}
