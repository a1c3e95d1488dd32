// Gathers what a Policy is compiled from. All of it comes from the Policy's own namespace.

import type { Labels } from "../render/kubernetes/release.js";
import type { AmbassadorResource, Cluster } from "./cluster.js";
import type { Compiler } from "./compiling/compiler.js";
import { type Compiled, failure, type Job } from "./compiling/job.js";
import { type Api, ifMissing } from "./kubernetes/api.js";
import { CONFIG_MAP, type Kind, pathOf, SECRET, type Stored } from "./kubernetes/kinds.js";

const MAX_CONFIG_MAPS = 32;

export interface Manifest {
  readonly kind: Kind;
  readonly resource: AmbassadorResource;
  /** What messages call it. */
  readonly name: string;
}

function textsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value ? Object.values(value).flatMap(textsIn) : [];
}

export class Sources {
  constructor(
    private readonly api: Api,
    private readonly cluster: Cluster,
    private readonly compiler: Compiler,
  ) {}

  manifestsIn(namespace: string): Manifest[] {
    return this.cluster.ambassador.flatMap((informer) =>
      informer.in(namespace).map((resource) => {
        const { kind } = informer;
        const name = `${kind.kind}.${kind.apiVersion.split("/")[0]}/${resource.metadata.name}`;
        return { kind, resource, name };
      }),
    );
  }

  /** It changes whenever Ambassador's resources in the namespace do, or their Secrets. */
  versionOfManifests(namespace: string): string {
    const manifests = this.manifestsIn(namespace).map(({ resource: { metadata } }) => [
      metadata.uid,
      metadata.generation,
    ]);
    return String([
      manifests,
      this.secretsIn(namespace).map(({ metadata }) => metadata.resourceVersion),
    ]);
  }

  versionOfConfigMap(namespace: string, name: string): string | undefined {
    return this.cluster.configMaps.get(namespace, name)?.metadata.resourceVersion;
  }

  /** Also gives the version of each ConfigMap that was read, from before it was read. */
  async compile(
    namespace: string,
    resource: Job["resource"],
    onSlow: () => void,
  ): Promise<Compiled & { readonly versions: ReadonlyMap<string, string | undefined> }> {
    const manifests =
      !resource || resource.spec.ambassador ? await this.filesOfManifests(namespace) : [];
    const configMaps = new Map<string, Labels | undefined>();
    const versions = new Map<string, string | undefined>();
    for (;;) {
      const result = await this.compiler.compile(
        { namespace, resource, manifests, configMaps },
        onSlow,
      );
      const lacking = result.configMaps.filter((name) => !configMaps.has(name));
      if (lacking.length === 0) return { ...result, versions };
      if (configMaps.size + lacking.length > MAX_CONFIG_MAPS)
        return { ...failure(`a policy can read at most ${MAX_CONFIG_MAPS} ConfigMaps`), versions };
      for (const name of lacking) {
        versions.set(name, this.versionOfConfigMap(namespace, name));
        configMaps.set(name, await this.dataOf(CONFIG_MAP, namespace, name));
      }
    }
  }

  private async dataOf(kind: Kind, namespace: string, name: string): Promise<Labels | undefined> {
    const found = await this.api
      .send<{ data?: Labels }>(pathOf(kind, { namespace, name }))
      .catch(ifMissing);
    return found && (found.data ?? {});
  }

  /** A Filter names its Secrets under many keys, so any of its texts may be one. */
  private secretsIn(namespace: string): Stored[] {
    const filters = this.manifestsIn(namespace).filter(({ kind }) => kind.kind === "Filter");
    const names = new Set(filters.flatMap(({ resource }) => textsIn(resource.spec)));
    return [...names].flatMap((name) => this.cluster.secrets?.get(namespace, name) ?? []);
  }

  private async filesOfManifests(namespace: string): Promise<Job["manifests"]> {
    const textOf = (
      { apiVersion, kind }: Kind,
      { metadata: { name } }: Stored,
      content: object,
    ): string => JSON.stringify({ apiVersion, kind, metadata: { name, namespace }, ...content });
    const files = this.manifestsIn(namespace).map(({ kind, resource, name }) => ({
      name,
      text: textOf(kind, resource, { spec: resource.spec }),
    }));
    for (const secret of this.secretsIn(namespace)) {
      const data = await this.dataOf(SECRET, namespace, secret.metadata.name);
      if (data)
        files.push({
          name: `Secret/${secret.metadata.name}`,
          text: textOf(SECRET, secret, { data }),
        });
    }
    return files;
  }
}
