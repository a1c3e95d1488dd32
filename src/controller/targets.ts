// Whether there is anything for a Policy to guard.

import type { Cluster } from "./cluster.js";
import type { Stored } from "./kubernetes/kinds.js";
import type { Verdict } from "./kubernetes/status.js";
import type { PolicyResource } from "./resource/policy.js";

const INJECTED = "sidecar.istio.io/status";

function unguarded(reason: string, message: string): Verdict {
  return { holds: false, reason, message };
}

export function reachOf(
  { metadata: { namespace }, spec }: PolicyResource,
  cluster: Cluster,
): Verdict {
  const informerOf = (kind: string): Cluster["configMaps"] | undefined =>
    cluster.targets.find((one) => one.kind.kind === kind);
  const programmed = { holds: true, reason: "Programmed", message: "the policy is applied" };
  if (spec.targetRefs) {
    const missing = spec.targetRefs.find(
      ({ kind, name }) => !informerOf(kind)?.get(namespace, name),
    );
    return missing
      ? unguarded("TargetNotFound", `there is no ${missing.kind} ${missing.name} in ${namespace}`)
      : programmed;
  }
  const labels = Object.entries(spec.selector?.matchLabels ?? {});
  const isSelected = ({ metadata }: Stored): boolean =>
    labels.every(([key, value]) => metadata.labels?.[key] === value);
  const pods = informerOf("Pod")?.in(namespace).filter(isSelected) ?? [];
  if (pods.length === 0)
    return unguarded("TargetNotFound", `the selector matches no pod in ${namespace}`);
  if (spec.istio?.proxy === "gateway") return programmed;
  const bare = pods
    .filter(({ metadata }) => !metadata.annotations?.[INJECTED])
    .map(({ metadata }) => metadata.name)
    .sort();
  if (bare.length === pods.length)
    return unguarded("NoSidecar", "no selected pod has a sidecar, so nothing is guarded");
  return bare.length
    ? {
        ...programmed,
        message: `${programmed.message}, but pods without a sidecar are not guarded, such as ${bare[0]}`,
      }
    : programmed;
}
