// Elects one replica by a Lease. No clocks are compared: a lease expires once it has not changed for its duration.

import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { type Api, CONFLICT, hasStatus, ifMissing } from "./api.js";
import { LEASE, pathOf, type Stored } from "./kinds.js";

const NAME = "celgate-controller";
const DURATION_SECONDS = 15;
/** A leader that cannot renew stops this much after its last renewal, well before another takes over. */
const RENEW_DEADLINE_MS = 10_000;
const RETRY_MS = 2000;

interface Lease extends Stored {
  readonly spec: { readonly holderIdentity?: string };
}

export class Leadership {
  private readonly identity = `${hostname()}_${randomUUID()}`;
  private renewedAt = Number.NEGATIVE_INFINITY;
  private seen?: { readonly lease: Lease; readonly at: number };

  constructor(
    private readonly api: Api,
    private readonly namespace: string,
  ) {}

  get isLeader(): boolean {
    return performance.now() - this.renewedAt < RENEW_DEADLINE_MS;
  }

  async run(signal: AbortSignal, log: Logger, onElected: () => void): Promise<void> {
    for (let led = false; !signal.aborted; ) {
      const before = this.renewedAt;
      await this.tryToHold().catch((error: Error) => {
        if (!hasStatus(error, CONFLICT))
          log.warn({ cause: error.message }, "cannot reach the lease");
      });
      if (this.isLeader !== led) log.info(led ? "no longer the leader" : "now the leader");
      // After so long without a renewal, another replica may have led meanwhile.
      if (this.isLeader && performance.now() - before >= RENEW_DEADLINE_MS) onElected();
      led = this.isLeader;
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Lets another replica take over at once. */
  async resign(): Promise<void> {
    if (!this.isLeader) return;
    this.renewedAt = Number.NEGATIVE_INFINITY;
    await this.write(this.seen?.lease, undefined).catch(() => {});
  }

  private async tryToHold(): Promise<void> {
    const started = performance.now();
    const path = pathOf(LEASE, { namespace: this.namespace, name: NAME });
    const lease = await this.api
      .send<Lease>(path, { signal: AbortSignal.timeout(RETRY_MS * 2) })
      .catch(ifMissing);
    if (lease && lease.metadata.resourceVersion !== this.seen?.lease.metadata.resourceVersion)
      this.seen = { lease, at: performance.now() };
    const holder = lease?.spec.holderIdentity;
    const isExpired = started - (this.seen?.at ?? started) > DURATION_SECONDS * 1000;
    if (holder && holder !== this.identity) {
      this.renewedAt = Number.NEGATIVE_INFINITY;
      if (!isExpired) return;
    }
    this.seen = { lease: await this.write(lease, this.identity), at: performance.now() };
    this.renewedAt = started;
  }

  /** It fails with a conflict if another replica has written since `lease` was read. */
  private write(lease: Lease | undefined, holderIdentity: string | undefined): Promise<Lease> {
    const renewTime = new Date().toISOString().replace("Z", "000Z");
    return this.api.send(pathOf(LEASE, { namespace: this.namespace, name: lease && NAME }), {
      method: lease ? "PUT" : "POST",
      body: {
        metadata: lease?.metadata ?? { name: NAME },
        spec: { holderIdentity, leaseDurationSeconds: DURATION_SECONDS, renewTime },
      },
      signal: AbortSignal.timeout(RETRY_MS * 2),
    });
  }
}
