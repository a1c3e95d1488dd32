// Starts the watches, the election and the work.

import { once, setMaxListeners } from "node:events";
import type { AddressInfo } from "node:net";
import type { Logger } from "pino";
import { causeOf } from "../node/files.js";
import { adminServer } from "../service/admin.js";
import { UserError } from "../source/diagnostic.js";
import { AmbassadorStatus } from "./ambassador.js";
import { Cluster } from "./cluster.js";
import { Compiler } from "./compiling/compiler.js";
import type { HostSettings } from "./compiling/job.js";
import { Api, CONFLICT, hasStatus } from "./kubernetes/api.js";
import { Leadership } from "./kubernetes/leadership.js";
import { Metrics } from "./metrics.js";
import { Policies, type PolicySettings } from "./policies.js";
import { Queue } from "./queue.js";
import { Sources } from "./sources.js";

const AT_ONCE = 16;
/** How often the queue looks whether the watches have recovered. */
const POLL_MS = 100;

export type ControllerOptions = HostSettings &
  PolicySettings & {
    readonly leaseNamespace?: string;
    readonly address: string;
    readonly adminPort: number;
  };

export interface Running {
  readonly adminUrl: URL;
  stop(): Promise<void>;
}

/** A key of the queue is `NAMESPACE/NAME` for a Policy, and `NAMESPACE` for Ambassador's resources. */
class Controller {
  private readonly stopping = new AbortController();
  private readonly leadership: Leadership;
  private readonly compiler: Compiler;
  private readonly cluster: Cluster;
  private readonly policies: Policies;
  private readonly ambassador: AmbassadorStatus;
  private readonly queue: Queue;
  readonly metrics: Metrics;

  constructor(
    private readonly api: Api,
    private readonly options: ControllerOptions,
    private readonly log: Logger,
  ) {
    const checkLead = (): void => {
      if (!this.mayWrite) throw new Error("this replica is not the leader");
    };
    this.leadership = new Leadership(api, options.leaseNamespace ?? api.namespace);
    this.compiler = new Compiler(options);
    this.cluster = new Cluster(api, options, {
      policy: (namespace, name) => this.add(`${namespace}/${name}`),
      namespace: (namespace) => this.addNamespace(namespace),
    });
    const sources = new Sources(api, this.cluster, this.compiler);
    this.policies = new Policies(api, this.cluster, sources, options, checkLead);
    this.ambassador = new AmbassadorStatus(api, this.cluster, sources, this.policies, checkLead);
    this.queue = new Queue({
      width: AT_ONCE,
      mayRun: () => this.mayWrite && this.cluster.isCurrent,
      run: (key, stepAside) => this.reconcile(key, stepAside),
      onError: (key, error) => this.report(key, error),
    });
    this.metrics = new Metrics({
      isLeader: () => this.leadership.isLeader,
      queued: () => this.queue.length,
      policies: () => this.cluster.policies.all,
    });
  }

  async checkReady(): Promise<void> {
    const behind = this.cluster.informers.filter(({ isCurrent }) => !isCurrent);
    if (behind.length)
      throw new Error(`cannot watch ${behind.map(({ kind }) => kind.plural).join(", ")}`);
  }

  /** Runs until `stop`. */
  async run(): Promise<void> {
    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    const poll = setInterval(() => this.queue.advance(), POLL_MS);
    await Promise.all([
      this.leadership.run(signal, this.log, () => this.takeOver()),
      ...this.cluster.informers.map((informer) => informer.run(signal, this.log)),
    ]);
    clearInterval(poll);
    await this.compiler.close();
    await this.queue.settled();
    await this.leadership.resign();
    this.api.close();
  }

  stop(): void {
    this.stopping.abort();
  }

  private get mayWrite(): boolean {
    return this.leadership.isLeader && !this.stopping.signal.aborted;
  }

  /** Other replicas queue nothing, since a new leader looks at everything. */
  private add(key: string): void {
    if (this.leadership.isLeader) this.queue.add(key);
  }

  private addNamespace(namespace: string): void {
    for (const { metadata } of this.cluster.policies.in(namespace))
      this.add(`${namespace}/${metadata.name}`);
    if (this.options.ambassador) this.add(namespace);
  }

  private takeOver(): void {
    const { policies, ambassador } = this.cluster;
    const resources = [...policies.all, ...ambassador.flatMap(({ all }) => all)];
    this.policies.forget();
    for (const namespace of new Set(resources.map(({ metadata }) => metadata.namespace)))
      this.addNamespace(namespace);
  }

  private async reconcile(key: string, stepAside: () => void): Promise<void> {
    const [namespace = "", name] = key.split("/");
    const stopTimer = this.metrics.duration.startTimer();
    try {
      if (name) await this.policies.reconcile(namespace, name, stepAside);
      else await this.ambassador.reconcile(namespace, stepAside);
    } finally {
      stopTimer();
      if (name && this.options.ambassador) this.add(namespace);
    }
  }

  /** A conflict only means that the resource has changed meanwhile. */
  private report(key: string, error: Error): void {
    if (hasStatus(error, CONFLICT) || this.stopping.signal.aborted) return;
    this.metrics.errors.inc();
    this.log.warn({ resource: key, cause: error.message }, "will try again");
  }
}

export async function startController(options: ControllerOptions, log: Logger): Promise<Running> {
  const { address, adminPort } = options;
  const controller = new Controller(Api.connect(), options, log);
  const server = adminServer(controller.metrics.registry, () => controller.checkReady());
  await once(server.listen(adminPort, address), "listening").catch((error) => {
    throw new UserError(`cannot listen on port ${adminPort}: ${causeOf(error)}`);
  });
  const done = controller.run();
  const host = address.includes(":") ? `[${address}]` : address;
  return {
    adminUrl: new URL(`http://${host}:${(server.address() as AddressInfo).port}`),
    stop: async () => {
      controller.stop();
      await done;
      server.close().closeAllConnections();
    },
  };
}
