// The objects that the controller has made for a Policy.

import type { KubernetesObject } from "../render/kubernetes/release.js";
import { type Cluster, MANAGED_BY } from "./cluster.js";
import { type Api, ifMissing } from "./kubernetes/api.js";
import { type Kind, POLICY, pathOf, type Stored } from "./kubernetes/kinds.js";

/** On a plugin that holds a Policy's rules: their generation. One that only denies has none. */
const GENERATION = "celgate.io/generation";
const PLUGINS = ["WasmPlugin", "TrafficExtension", "EnvoyExtensionPolicy"];

/** For the path of each object, its version once it had been applied. */
export type Applied = ReadonlyMap<string, string>;

function versionOf({ metadata: { uid, generation, resourceVersion } }: Stored): string {
  return `${uid} ${generation ?? resourceVersion}`;
}

function isPlugin({ kind }: { readonly kind: string }): boolean {
  return PLUGINS.includes(kind);
}

export class Owned {
  constructor(
    private readonly api: Api,
    private readonly cluster: Cluster,
    private readonly owner: Stored,
    /** Throws unless this replica may write. */
    private readonly checkLead: () => void,
  ) {}

  /** Undefined if no plugin holds this Policy's rules. */
  async generationInForce(known: Applied = new Map()): Promise<number | undefined> {
    // It asks the API server: an informer may lack a plugin that was just applied, and a denial would then replace that.
    const paths = new Set([...this.existing().keys(), ...known.keys()]);
    const plugins = this.cluster.owned.filter(({ kind }) => isPlugin(kind));
    const generations: number[] = [];
    for (const path of paths) {
      if (
        !plugins.some(({ kind }) =>
          path.startsWith(`${pathOf(kind, { namespace: this.owner.metadata.namespace })}/`),
        )
      )
        continue;
      const plugin = await this.api.send<Stored>(path).catch(ifMissing);
      const generation = plugin?.metadata.annotations?.[GENERATION];
      if (generation) generations.push(Number(generation));
    }
    return generations.length ? Math.max(...generations) : undefined;
  }

  isIntact(applied: Applied): boolean {
    const existing = this.existing();
    return [...applied].every(([path, version]) => existing.get(path) === version);
  }

  /** The plugin goes last, so that what it needs is there before it. */
  async apply(objects: readonly KubernetesObject[], generation?: number): Promise<Applied> {
    const { name, uid } = this.owner.metadata;
    const ownerReferences = [
      { apiVersion: POLICY.apiVersion, kind: POLICY.kind, name, uid, controller: true },
    ];
    const applied = new Map<string, string>();
    for (const object of objects.toSorted((a, b) => Number(isPlugin(a)) - Number(isPlugin(b)))) {
      const kind = this.cluster.owned.find((one) => one.kind.kind === object.kind)?.kind as Kind;
      const { labels, annotations } = object.metadata;
      const metadata = {
        ...object.metadata,
        labels: { ...labels, [MANAGED_BY[0]]: MANAGED_BY[1] },
        annotations:
          isPlugin(object) && generation
            ? { ...annotations, [GENERATION]: String(generation) }
            : annotations,
        ownerReferences,
      };
      const path = pathOf(kind, metadata);
      this.checkLead();
      const stored = await this.api.send<Stored>(path, {
        method: "PATCH",
        type: "application/apply-patch+yaml",
        query: { fieldManager: MANAGED_BY[1], force: "true", fieldValidation: "Strict" },
        body: { ...object, metadata },
      });
      applied.set(path, versionOf(stored));
    }
    return applied;
  }

  /** Deletes all but these. */
  async prune(kept: Applied): Promise<void> {
    for (const path of this.existing().keys()) {
      if (kept.has(path)) continue;
      this.checkLead();
      await this.api.send(path, { method: "DELETE" }).catch(ifMissing);
    }
  }

  private existing(): Applied {
    const { namespace, uid } = this.owner.metadata;
    const isOwn = ({ metadata }: Stored): boolean =>
      metadata.ownerReferences?.some((one) => one.uid === uid) === true;
    return new Map(
      this.cluster.owned.flatMap((informer) =>
        informer
          .in(namespace)
          .filter(isOwn)
          .map((one) => [pathOf(informer.kind, one.metadata), versionOf(one)] as const),
      ),
    );
  }
}
