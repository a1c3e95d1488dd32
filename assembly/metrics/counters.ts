// Counts wait here for a tick, since handing one to the host costs more than several rules.
import { OUTCOMES, reasonOf } from "../format/outcome";
import { incrementMetric, MetricType, recordMetric } from "../host/metrics";
import { allocateZeroed } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { Slice } from "../memory/slice";
import { metricId, withLabel } from "./names";

export enum Family {
  /** By `Outcome`, as is the next. */
  Requests,
  Shadows,
  /** By `FilterEvent`. */
  Filters,
}

export enum FilterEvent {
  Allowed,
  Denied,
  Error,
  /** An error that `failureModeAllow` turned into an allow. */
  Forgiven,
  CacheHit,
  CacheMiss,
  KeysFetched,
  KeysFailed,
}

function nameOfEvent(event: FilterEvent): string {
  switch (event) {
    case FilterEvent.Allowed:
      return "checks_total.outcome.allowed";
    case FilterEvent.Denied:
      return "checks_total.outcome.denied";
    case FilterEvent.Error:
      return "checks_total.outcome.error";
    case FilterEvent.Forgiven:
      return "forgiven_total.outcome.error";
    case FilterEvent.CacheHit:
      return "cache_total.outcome.hit";
    case FilterEvent.CacheMiss:
      return "cache_total.outcome.miss";
    case FilterEvent.KeysFetched:
      return "key_fetches_total.outcome.ok";
    default:
      return "key_fetches_total.outcome.error";
  }
}

let pending: Counters | null = null;

/** The counts of one rule or filter, which follow it in memory. */
@unmanaged
export class Counters {
  label: Slice;
  private family: Family;
  private isPending: bool;
  private next: Counters | null;

  static create(family: Family, label: Slice): Counters {
    const counters = changetype<Counters>(
      allocateZeroed(offsetof<Counters>() + OUTCOMES * sizeof<u32>()),
    );
    counters.family = family;
    counters.label = label;
    return counters;
  }

  /** Hands all pending counts to Envoy. Call it before any counters are freed. */
  static flushAll(): void {
    while (pending) changetype<Counters>(pending).flush();
  }

  @inline
  private cell(outcome: i32): usize {
    assert(u32(outcome) < u32(OUTCOMES));
    return changetype<usize>(this) + offsetof<Counters>() + outcome * sizeof<u32>();
  }

  count(outcome: i32): void {
    store<u32>(this.cell(outcome), load<u32>(this.cell(outcome)) + 1);
    if (this.isPending) return;
    this.isPending = true;
    this.next = pending;
    pending = this;
  }

  /** Sets the gauge for the age of a filter's keys. */
  recordKeyAge(seconds: u64): void {
    const name = withLabel(Buffer.create().text("celgate.key_age_seconds"), "filter", this.label);
    recordMetric(metricId(MetricType.Gauge, name), seconds);
  }

  private nameOf(outcome: i32): Slice {
    const name = Buffer.create(64).text("celgate.");
    if (this.family === Family.Filters)
      return withLabel(name.text(nameOfEvent(outcome)), "filter", this.label);
    name.text(this.family === Family.Requests ? "requests" : "shadow").text("_total.outcome.");
    return withLabel(name.text(reasonOf(outcome)), "rule", this.label);
  }

  /** Hands these counts to Envoy. They must be the first of those pending. */
  private flush(): void {
    this.isPending = false;
    pending = this.next;
    for (let outcome = 0; outcome < OUTCOMES; outcome++) {
      const count = load<u32>(this.cell(outcome));
      if (count > 0) incrementMetric(metricId(MetricType.Counter, this.nameOf(outcome)), count);
      store<u32>(this.cell(outcome), 0);
    }
  }
}
