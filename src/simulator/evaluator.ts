// Decides requests by a policy, with the filter module itself.

import { LRUCache } from "lru-cache";
import { buildFor, pluginConfiguration } from "../bundle/bundle.js";
import { clusterLabels } from "../bundle/clusters.js";
import { randomSecret } from "../bytes/digests.js";
import type { Cluster } from "../model/cluster.js";
import type { Filter } from "../model/filters/filter.js";
import { traitsOf } from "../model/filters/filter.js";
import type { Header } from "../model/http.js";
import { filtersOf, type Policy, ruleName } from "../model/policy.js";
import { UserError } from "../source/diagnostic.js";
import type { Build } from "../source/platform.js";
import { platform } from "../source/platform.js";
import { type Request, type SimulatedRequest, simulated, textOfBytes } from "./request.js";
import { Simulator } from "./simulator.js";
import { servicesFor } from "./stand-ins/services.js";
import type { StandIns } from "./stand-ins/stand-in.js";
import {
  rekeyed,
  rekeyedFilters,
  withCredentials,
  withMcpAudience,
} from "./stand-ins/stand-ins.js";
import { STAND_IN_ENVIRONMENT } from "./stand-ins/tokens.js";
import { Trace } from "./trace.js";

/** Each set of stand-ins for credentials takes its own copy of the policy. */
const MAX_COPIES = 16;

export interface Decision {
  readonly allowed: boolean;
  /** Of the reply to a request that is not allowed. */
  readonly status?: number;
  /** As in the metrics: `allowed`, `denied`, `filter_denied` and so on. */
  readonly reason: string;
  /** The rule's name, `#N` or `default`. Left out if the request was refused before any rule. */
  readonly rule?: string;
  /** What the upstream gets, or else what the client does. Repeats are joined with commas. */
  readonly headers: Readonly<Record<string, string>>;
  /** Of the reply to a request that is not allowed. Left out if it is empty. */
  readonly body?: string;
  /** What the policy sets on the upstream's response. Left out if it sets nothing. */
  readonly responseHeaders?: Readonly<Record<string, string>>;
}

export interface Evaluation {
  readonly decision: Decision;
  /** With the credentials that stand in. */
  readonly sent: SimulatedRequest;
  /** Of the tools that were given, those that the client is told of. */
  readonly listed?: readonly string[];
  /** The filters that called out, and had no stand-in. */
  readonly lacking: readonly string[];
  /** The number of the rule that decided. */
  readonly rule?: number;
  /** Empty but for the tools build. */
  readonly trace: Trace;
}

interface Copy {
  readonly policy: Policy;
  readonly simulator: Simulator;
  readonly filters: readonly Filter[];
  readonly clusters: ReadonlyMap<string, Cluster>;
}

function joined(headers: readonly Header[]): Record<string, string> {
  const all = new Map<string, string>();
  for (const [name, value] of headers)
    all.set(name, (all.has(name) ? `${all.get(name)},` : "") + textOfBytes(value));
  return Object.fromEntries(all);
}

function listOfTools(names: readonly string[]): string {
  return JSON.stringify({
    jsonrpc: "2.0",
    id: 1,
    result: { tools: names.map((name) => ({ name })) },
  });
}

function toolsIn(reply = "{}"): string[] {
  const tools: { name: string }[] = JSON.parse(reply).result?.tools ?? [];
  return tools.map(({ name }) => name);
}

/** A key that is not set here matches no token. */
export function environmentFor(filters: readonly Filter[]): Record<string, string> {
  const names = filters.flatMap((filter) => traitsOf(filter).environmentVariables);
  return {
    ...Object.fromEntries(
      names.map((name) => [name, platform().environmentVariable(name) || randomSecret()]),
    ),
    ...STAND_IN_ENVIRONMENT,
  };
}

/** Without their names, which may repeat, the filter reports rules by number. */
function unnamed(policy: Policy): Policy {
  return { ...policy, rules: policy.rules.map((rule) => ({ ...rule, name: undefined })) };
}

export class Evaluator {
  readonly filters: readonly Filter[];
  private readonly copies = new LRUCache<string, Copy>({ max: MAX_COPIES });

  constructor(
    readonly policy: Policy,
    private readonly build: Build = buildFor(policy),
    /** An evaluator of the same policy in another build. The bundles that it has compiled are reused. */
    private readonly sibling?: Evaluator,
  ) {
    this.filters = filtersOf(policy.rules);
  }

  /** `tools` are those that an MCP server has, if the request asks for them. */
  evaluate(request: Request, given: StandIns = {}, tools?: readonly string[]): Evaluation {
    const standIns = withMcpAudience(given, this.filters, this.policy.mcp);
    const { simulator, filters, clusters } = this.copyFor(rekeyedFilters(this.filters, standIns));
    const sent = simulated(withCredentials(request, this.filters, standIns), this.policy);
    const [state, lacking, trace] = [new Map<string, string>(), new Set<string>(), new Trace()];
    const { allowed, reply, headers } = simulator.send(sent, {
      ...servicesFor(clusters, filters, standIns, sent, lacking),
      filterState: (name, value) => state.set(name, value),
      trace: (...event) => trace.record(simulator, ...event),
    });
    const label = state.get("celgate.rule");
    const rule =
      label === undefined
        ? undefined
        : label === "default"
          ? this.policy.rules.length
          : Number(label.slice(1)) - 1;
    const response = allowed ? simulator.respond(tools && listOfTools(tools)) : undefined;
    const added = response?.headers ?? [];
    const decision = {
      allowed,
      status: reply?.status,
      reason: state.get("celgate.reason") ?? "",
      rule: rule === undefined ? undefined : ruleName(this.policy, rule),
      headers: joined(reply?.headers ?? headers),
      ...(reply?.body && { body: reply.body }),
      ...(added.length > 0 && { responseHeaders: joined(added) }),
    };
    const listed = tools && toolsIn(response?.body);
    return { decision, listed, sent, lacking: [...lacking], rule, trace };
  }

  private copyFor(changed: ReadonlyMap<Filter, Filter>): Copy {
    const key = String([...changed.keys()].map((filter) => this.filters.indexOf(filter)));
    const known = this.copies.get(key);
    if (known) return known;
    const policy = this.sibling?.copies.get(key)?.policy ?? unnamed(rekeyed(this.policy, changed));
    const filters = filtersOf(policy.rules);
    const simulator = new Simulator(this.build, environmentFor(filters));
    const rejection = simulator.configure(
      JSON.stringify(
        pluginConfiguration(policy, { accessLog: true, clusterName: (_, label) => label }),
      ),
    );
    if (rejection) throw new UserError(rejection);
    const copy = {
      policy,
      simulator,
      filters,
      clusters: new Map(Array.from(clusterLabels(policy), ([cluster, label]) => [label, cluster])),
    };
    this.copies.set(key, copy);
    return copy;
  }
}
