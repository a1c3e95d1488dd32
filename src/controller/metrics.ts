import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { PolicyResource } from "./resource/policy.js";

export interface Observed {
  readonly isLeader: () => boolean;
  readonly queued: () => number;
  readonly policies: () => readonly PolicyResource[];
}

export class Metrics {
  readonly registry = new Registry();
  readonly duration: Histogram;
  readonly errors: Counter;

  constructor({ isLeader, queued, policies }: Observed) {
    const named = (
      name: string,
      help: string,
    ): { name: string; help: string; registers: Registry[] } => ({
      name: `celgate_controller_${name}`,
      help,
      registers: [this.registry],
    });
    collectDefaultMetrics({ register: this.registry });
    this.duration = new Histogram(
      named("reconcile_seconds", "The time to bring one resource up to date."),
    );
    this.errors = new Counter(named("errors_total", "Attempts that failed, and will be repeated."));
    const leader: Gauge = new Gauge({
      ...named("leader", "1 on the leader."),
      collect: () => leader.set(Number(isLeader())),
    });
    const queue: Gauge = new Gauge({
      ...named("queue_length", "Resources that wait or are being worked on."),
      collect: () => queue.set(queued()),
    });
    const byReason: Gauge<"reason"> = new Gauge({
      ...named("policies", "Policies, by the reason of their condition Programmed."),
      labelNames: ["reason"],
      collect: () => {
        byReason.reset();
        for (const { status } of policies())
          byReason.inc({
            reason:
              status?.conditions?.find(({ type }) => type === "Programmed")?.reason ?? "Pending",
          });
      },
    });
  }
}
