// Changes a running Envoy's policy through files that it watches. Its listener stays as it is, so
// no connection is drained.
import { mkdtempSync, rmSync } from "node:fs";
import { get } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { MAX_BODY_BYTES } from "../../assembly/format/limits.js";
import { writeAtomically } from "../node/files.js";
import { bootstrap, type Fragment, type ListenerOptions } from "../render/envoy-config.js";
import { discoveredFilter, FILTER_NAME } from "../render/envoy-filter.js";
import { LOOPBACK, typed } from "../render/envoy-parts.js";
import { roomFor } from "../render/plugin-needs.js";
import { UserError } from "../source/diagnostic.js";

const TIMEOUT_MS = 30_000;
const POLL_MS = 10;

const FEEDS = {
  clusters: { type: "envoy.config.cluster.v3.Cluster", stats: "cluster_manager.cds" },
  filter: {
    type: "envoy.config.core.v3.TypedExtensionConfig",
    stats: `extension_config_discovery.http_filter.${FILTER_NAME}`,
  },
};

type Feed = keyof typeof FEEDS;

function byName(clusters: readonly object[]): object[] {
  return [...new Map(clusters.map((one) => [(one as { name: string }).name, one])).values()];
}

export class Reloader {
  private readonly folder = mkdtempSync(join(tmpdir(), "celgate-"));
  private readonly socketPath = join(this.folder, "admin");

  constructor(
    private current: Fragment,
    private readonly options: ListenerOptions,
  ) {
    this.write("clusters", current.clusters);
    this.write("filter", current.http_filters);
  }

  get bootstrap(): object {
    const source = (feed: Feed): object => ({ path_config_source: { path: this.pathOf(feed) } });
    const fixed = {
      ...this.current,
      http_filters: [discoveredFilter(FILTER_NAME, source("filter"))],
      ...roomFor(MAX_BODY_BYTES),
      clusters: [],
    };
    return {
      ...bootstrap(fixed, this.options),
      ...(this.options.adminPort === undefined && {
        admin: { address: { pipe: { path: this.socketPath } } },
      }),
      node: { id: FILTER_NAME, cluster: FILTER_NAME },
      dynamic_resources: { cds_config: source("clusters") },
    };
  }

  /** The old policy's clusters stay until the next change, for its requests that are under way. */
  async apply(next: Fragment): Promise<void> {
    await this.publish("clusters", byName([...this.current.clusters, ...next.clusters]));
    await this.publish("filter", next.http_filters).catch(async (error: unknown) => {
      await this.publish("clusters", this.current.clusters);
      throw error;
    });
    this.current = next;
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private pathOf(feed: Feed): string {
    return join(this.folder, `${feed}.json`);
  }

  private write(feed: Feed, resources: readonly object[]): void {
    writeAtomically(
      this.pathOf(feed),
      JSON.stringify({ resources: resources.map((one) => typed(FEEDS[feed].type, one)) }),
    );
  }

  private async progress(feed: Feed): Promise<Record<"taken" | "refused" | "warming", number>> {
    const { adminPort: port } = this.options;
    const address = port === undefined ? { socketPath: this.socketPath } : { host: LOOPBACK, port };
    const page = await new Promise<string>((resolve, reject) =>
      get({ ...address, path: "/stats?filter=update_|warming_clusters" }, (reply) =>
        resolve(text(reply)),
      ).on("error", reject),
    );
    const stat = (name: string): number => Number.parseInt(page.split(`${name}: `)[1] ?? "0", 10);
    const { stats } = FEEDS[feed];
    return {
      taken: stat(`${stats}.update_success`),
      refused: stat(`${stats}.update_rejected`) + stat(`${stats}.update_failure`),
      warming: stat("cluster_manager.warming_clusters"),
    };
  }

  private async publish(feed: Feed, resources: readonly object[]): Promise<void> {
    const before = await this.progress(feed);
    this.write(feed, resources);
    for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      const { taken, refused, warming } = await this.progress(feed);
      if (refused > before.refused) throw new UserError(`Envoy refused the new ${feed}`);
      if (taken > before.taken && warming === 0) return;
    }
    throw new UserError(`Envoy has not taken the new ${feed}`);
  }
}
