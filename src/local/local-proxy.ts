// A policy, for an Envoy on this machine.

import { cheapestBuildFor } from "../bundle/bundle.js";
import { clusterLabels } from "../bundle/clusters.js";
import type { Policy } from "../model/policy.js";
import { modulePath } from "../node/platform.js";
import { type Fragment, type FragmentOptions, fragmentOf } from "../render/envoy-config.js";
import { accessLogTo } from "../render/envoy-telemetry.js";
import { needsOf } from "../render/plugin-needs.js";
import { UserError } from "../source/diagnostic.js";

export function checkRunsHere(policy: Policy): void {
  const existing = [...clusterLabels(policy).keys()].find((cluster) => cluster.existing);
  if (existing)
    throw new UserError(
      `the filter \`${existing.name}\` names the cluster \`${existing.existing}\`, which only your own Envoy has; give it a \`url\` to run it here`,
    );
  const unset = needsOf(policy).variables.find((name) => !process.env[name]);
  if (unset)
    throw new UserError(
      `the policy takes an HMAC key from the variable ${unset}, which is not set`,
    );
}

/** A policy's share of a local Envoy, whose access log goes to stderr among Envoy's own lines. */
export function localFragment(
  policy: Policy,
  service: URL | undefined,
  accessLog: boolean,
  nativeLibrary?: string,
): Fragment {
  const options: FragmentOptions = {
    module: nativeLibrary ?? modulePath(cheapestBuildFor(policy)),
    host: nativeLibrary ? "native" : "wasm",
    service: service && { urls: [service] },
    accessLog,
  };
  return {
    ...fragmentOf(policy, options),
    access_log: accessLog ? [accessLogTo("Stderr")] : undefined,
  };
}
