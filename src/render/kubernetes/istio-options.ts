import type { Labels, ReleaseOptions } from "./release.js";

export interface IstioOptions extends ReleaseOptions {
  readonly selector?: Labels;
  /** Istio counts all of a gateway's traffic as outbound, which a sidecar's policy must leave alone. */
  readonly proxy?: "sidecar" | "gateway";
  /** The Gateway that serves the targeted Services. */
  readonly waypoint?: string;
  /** Among the plugins of the phase AUTHZ, a higher one runs first. */
  readonly priority?: number;
  /** In place of a WasmPlugin. Istio has it from 1.30. */
  readonly trafficExtension?: boolean;
  /** False leaves that companion out. */
  readonly remoteAddress?: boolean;
  /** False leaves that companion out. */
  readonly denyTcp?: boolean;
  /** The ports on which traffic that is not HTTP may pass. */
  readonly tcpPort?: readonly number[];
}
