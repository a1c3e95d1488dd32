import type { Cluster } from "../model/cluster.js";
import { filtersOf, type Policy } from "../model/policy.js";
import { SERVICE_CLUSTER, serviceSettingsOf } from "../model/service.js";

/** What the bundle calls each cluster: its filter's name, made plain and unique. */
export function clusterLabels(policy: Policy): Map<Cluster, string> {
  const labels = new Map<Cluster, string>();
  const taken = new Set<string>();
  const called = filtersOf(policy.rules).flatMap(({ cluster }) => cluster ?? []);
  for (const cluster of new Set(
    serviceSettingsOf(policy) ? [SERVICE_CLUSTER, ...called] : called,
  )) {
    const plain = cluster.name.replace(/[^\w-]/g, "_");
    let label = plain;
    for (let i = 2; taken.has(label); i++) label = `${plain}_${i}`;
    taken.add(label);
    labels.set(cluster, label);
  }
  return labels;
}

/** A cluster's name in a plain Envoy. */
export function envoyClusterName(cluster: Cluster, label: string): string {
  return cluster.existing ?? `celgate_${label}`;
}
