// The status of a namespace's Filters and FilterPolicies. They name no target, so a Policy with `ambassador` enforces them.

import type { ResourceStatus } from "../inputs/ambassador/status.js";
import type { AmbassadorResource, Cluster, RuleStatus } from "./cluster.js";
import type { Compiled } from "./compiling/job.js";
import type { Api } from "./kubernetes/api.js";
import { conditionsOf, type Verdict, writeStatus } from "./kubernetes/status.js";
import type { Policies } from "./policies.js";
import type { Sources } from "./sources.js";

/** Ambassador's CRD allows no more. */
const MAX_RULES = 64;
const NO_POLICY = {
  holds: false,
  reason: "TargetNotFound",
  message:
    "no Policy of celgate.io in this namespace has `ambassador: true`, so nothing is guarded",
};

function verdictOf({ status, reason }: Pick<ResourceStatus, "status" | "reason">): Verdict {
  const holds = status === "Accepted";
  return { holds, reason: holds ? "Accepted" : "Invalid", message: reason };
}

function faultyRules(
  { rules = [] }: ResourceStatus,
  { metadata, status }: AmbassadorResource,
): RuleStatus[] | undefined {
  const faulty = rules.filter((rule) => rule.status === "Rejected").slice(0, MAX_RULES);
  const statuses = faulty.map((rule) => {
    const { index, host, path } = rule;
    const earlier = status?.rules?.find((one) => one.index === index)?.conditions;
    return {
      index,
      host,
      path,
      conditions: conditionsOf({ Accepted: verdictOf(rule) }, metadata.generation, earlier),
    };
  });
  return statuses.length ? statuses : undefined;
}

export class AmbassadorStatus {
  private readonly checked = new Map<
    string,
    { version: string; resources: Compiled["resources"] }
  >();

  constructor(
    private readonly api: Api,
    private readonly cluster: Cluster,
    private readonly sources: Sources,
    private readonly policies: Policies,
    private readonly checkLead: () => void,
  ) {}

  async reconcile(namespace: string, onSlow: () => void): Promise<void> {
    const manifests = this.sources.manifestsIn(namespace);
    if (manifests.length === 0) return void this.checked.delete(namespace);
    const version = this.sources.versionOfManifests(namespace);
    if (this.checked.get(namespace)?.version !== version)
      this.checked.set(namespace, {
        version,
        resources: (await this.sources.compile(namespace, undefined, onSlow)).resources,
      });
    const verdicts = this.cluster.policies
      .in(namespace)
      .filter(({ spec }) => spec.ambassador)
      .map((policy) => {
        const verdict = this.policies.programmingOf(policy);
        return (
          verdict && {
            ...verdict,
            message: `the Policy ${policy.metadata.name}: ${verdict.message}`,
          }
        );
      });
    // A Policy that is being worked on calls for this again when it is done.
    if (verdicts.includes(undefined)) return;
    const Programmed = verdicts.find((one) => !one?.holds) ?? verdicts[0] ?? NO_POLICY;
    for (const { kind, resource, name } of manifests) {
      const found = this.checked.get(namespace)?.resources.find(({ file }) => file === name);
      if (!found || found.status === "Ignored") continue;
      const conditions = conditionsOf(
        { Accepted: verdictOf(found), Programmed },
        resource.metadata.generation,
        resource.status?.conditions,
      );
      this.checkLead();
      await writeStatus(this.api, kind, resource, {
        conditions,
        rules: faultyRules(found, resource),
      });
    }
  }
}
