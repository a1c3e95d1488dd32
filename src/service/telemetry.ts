import type { Logger } from "pino";
import { Counter, collectDefaultMetrics, Histogram, Registry } from "prom-client";

export type Event =
  "login_started" | "login" | "login_failed" | "refresh" | "refresh_refused" | "logout";
export type Outcome = "allowed" | "denied" | "error";

const CHECK_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

/** Labels take only names from the policy, so their number is bounded. */
export class Telemetry {
  readonly registry = new Registry();
  private readonly checks = new Histogram({
    name: "celgate_service_check_seconds",
    help: "Checks, by how long they took.",
    labelNames: ["filter", "outcome"],
    buckets: CHECK_SECONDS,
    registers: [this.registry],
  });
  private readonly events = new Counter({
    name: "celgate_service_events_total",
    help: "Logins, refreshes and logouts.",
    labelNames: ["filter", "event"],
    registers: [this.registry],
  });

  constructor(readonly log: Logger) {}

  measureProcess(): void {
    collectDefaultMetrics({ register: this.registry });
  }

  checked(filter: string, outcome: Outcome, milliseconds: number): void {
    this.checks.observe({ filter, outcome }, milliseconds / 1000);
  }

  note(filter: string, event: Event, details: { subject?: string; cause?: string } = {}): void {
    this.events.inc({ filter, event });
    const level = event === "login_started" ? "debug" : event === "login_failed" ? "warn" : "info";
    this.log[level]({ filter, ...details }, event);
  }
}
