// The Policy resource: a native policy, and what it guards.

import { z } from "zod";
import { MAX_PORT } from "../../model/ports.js";
import { GATEWAY_API, type Target } from "../../render/kubernetes/release.js";
import type { Status, WithStatus } from "../kubernetes/status.js";

const MAX_TARGETS = 16;
const MAX_REPLICAS = 9999;

const name = z.string().min(1).max(253);

export const specSchema = z.object({
  selector: z
    .object({ matchLabels: z.record(z.string(), z.string()).optional() })
    .optional()
    .describe("The pods to guard. `{}` is all of the namespace."),
  targetRefs: z
    .array(
      z.object({
        group: z.enum(["", "core", GATEWAY_API]).optional().describe("It follows from the kind."),
        kind: z.enum(["Gateway", "Service", "HTTPRoute", "GRPCRoute"]),
        name,
      }),
    )
    .min(1)
    .max(MAX_TARGETS)
    .optional()
    .describe("In place of `selector`: what to guard, in this namespace."),
  policy: z.unknown().optional().describe("What a policy file holds."),
  ambassador: z.boolean().optional().describe("Also enforce this namespace's FilterPolicies."),
  accessLog: z.boolean().optional().describe("Give each decision to Envoy's access log."),
  replicas: z
    .int()
    .min(1)
    .max(MAX_REPLICAS)
    .optional()
    .describe("Of the login service. More than one need Redis."),
  istio: z
    .object({
      proxy: z.enum(["sidecar", "gateway"]).optional().describe("What the selected pods run."),
      waypoint: name.optional().describe("The waypoint of the targeted Services."),
      priority: z
        .int32()
        .optional()
        .describe("Among plugins in phase AUTHZ, a higher one runs first."),
      remoteAddress: z
        .boolean()
        .optional()
        .describe("False leaves out the EnvoyFilter that makes source.ip the peer's."),
      denyTcp: z
        .boolean()
        .optional()
        .describe("False lets traffic that is not HTTP pass unchecked."),
      tcpPorts: z
        .array(z.int().min(1).max(MAX_PORT))
        .optional()
        .describe("The ports on which it may pass."),
    })
    .optional(),
});

export type Spec = z.output<typeof specSchema>;

export interface PolicyStatus extends Status {
  /** The generation whose rules the proxies have been given. */
  readonly generationInForce?: number;
  readonly warnings?: readonly string[];
  readonly notes?: readonly string[];
}

export interface PolicyResource extends WithStatus<PolicyStatus> {
  readonly spec: Spec;
}

/** What `targetRefs` can name under a host. */
export function targetKindsOf(host: string): string[] {
  return host === "istio" ? ["Gateway", "Service"] : ["Gateway", "HTTPRoute", "GRPCRoute"];
}

export function targetsOf({ targetRefs = [] }: Spec): Target[] {
  return targetRefs.map(({ kind, name }) => ({
    group: kind === "Service" ? "" : GATEWAY_API,
    kind,
    name,
  }));
}
