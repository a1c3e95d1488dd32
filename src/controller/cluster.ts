// What the controller watches, and which work each change calls for.

import isDeepEqual from "fast-deep-equal/es6/index.js";
import type { HostSettings } from "./compiling/job.js";
import type { Api } from "./kubernetes/api.js";
import { Informer } from "./kubernetes/informer.js";
import * as kinds from "./kubernetes/kinds.js";
import type { Condition, Status, WithStatus } from "./kubernetes/status.js";
import type { PolicyResource } from "./resource/policy.js";

export const MANAGED_BY = ["app.kubernetes.io/managed-by", "celgate-controller"] as const;

export interface RuleStatus {
  readonly index: number;
  readonly host: string;
  readonly path: string;
  readonly conditions: readonly Condition[];
}

export interface AmbassadorResource
  extends WithStatus<Status & { readonly rules?: readonly RuleStatus[] }> {
  readonly spec?: unknown;
}

export interface Changes {
  policy(namespace: string, name: string): void;
  /** Something has changed that any Policy of the namespace may depend on. */
  namespace(namespace: string): void;
}

type Handler = (before: kinds.Stored | undefined, after: kinds.Stored | undefined) => void;

export class Cluster {
  readonly policies: Informer<PolicyResource>;
  readonly configMaps: Informer;
  /** Those of what a Policy can guard. */
  readonly targets: readonly Informer[];
  /** Those of what the controller has made. */
  readonly owned: readonly Informer[];
  readonly ambassador: readonly Informer<AmbassadorResource>[];
  readonly secrets?: Informer;

  constructor(
    api: Api,
    settings: HostSettings & { readonly ambassador?: boolean },
    changes: Changes,
  ) {
    const inNamespace: Handler = (before, after) =>
      changes.namespace(((after ?? before) as kinds.Stored).metadata.namespace);
    const ifRelabelled: Handler = (before, after) => {
      if (!isDeepEqual(before?.metadata.labels, after?.metadata.labels) || !before || !after)
        inNamespace(before, after);
    };
    const ofOwner: Handler = (...versions) => {
      for (const { namespace, ownerReferences = [] } of versions.flatMap(
        (one) => one?.metadata ?? [],
      ))
        for (const { name } of ownerReferences) changes.policy(namespace, name);
    };
    const watch = (kind: kinds.Kind, onChange: Handler): Informer =>
      new Informer(api, { kind, onChange });
    const isIstio = settings.host === "istio";
    this.policies = new Informer<PolicyResource>(api, {
      kind: kinds.POLICY,
      isWhole: true,
      onChange: (before, after) => {
        const { namespace, name } = ((after ?? before) as PolicyResource).metadata;
        changes.policy(namespace, name);
      },
    });
    this.configMaps = watch(kinds.CONFIG_MAP, inNamespace);
    this.targets = [kinds.GATEWAY, ...(isIstio ? [kinds.POD, kinds.SERVICE] : kinds.ROUTES)].map(
      (kind) => watch(kind, ifRelabelled),
    );
    this.owned = [
      ...(isIstio ? kinds.ISTIO_KINDS : kinds.ENVOY_GATEWAY_KINDS),
      ...(settings.serviceImage ? kinds.SERVICE_KINDS : []),
    ].map(
      (kind) => new Informer(api, { kind, labelSelector: MANAGED_BY.join("="), onChange: ofOwner }),
    );
    this.ambassador = (settings.ambassador ? kinds.AMBASSADOR_KINDS : []).map(
      (kind) =>
        new Informer<AmbassadorResource>(api, { kind, isWhole: true, onChange: inNamespace }),
    );
    this.secrets = settings.ambassador ? watch(kinds.SECRET, inNamespace) : undefined;
  }

  get informers(): Pick<Informer, "kind" | "isCurrent" | "run">[] {
    const { policies, configMaps, targets, owned, ambassador, secrets } = this;
    return [
      policies,
      configMaps,
      ...targets,
      ...owned,
      ...ambassador,
      ...(secrets ? [secrets] : []),
    ];
  }

  /** Until this holds, a missing object may only seem to be missing, so nothing is done. */
  get isCurrent(): boolean {
    return this.informers.every(({ isCurrent }) => isCurrent);
  }
}
