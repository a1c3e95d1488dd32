// What the tools build reports as it decides.

import type { AuthField } from "../../assembly/format/attributes.js";
import { Outcome } from "../../assembly/format/outcome.js";
import { Fault } from "../../assembly/format/token-fault.js";
import { Pending, TraceEvent } from "../../assembly/format/trace.js";
import type { Value } from "../cel/value.js";
import type { Reading, Simulator } from "./simulator.js";

const NO_RULE = 2 ** 31 - 1;

export interface Match {
  readonly outcome: Outcome;
  /** One past the last rule is the default. */
  readonly rule?: number;
}

export class Trace {
  readonly readings: (Match & { readonly reading: Reading })[] = [];
  /** Before any filter ran. Left out if the request was refused before any rule. */
  decision?: Match;
  readonly filters: {
    readonly name: string;
    readonly outcome: Outcome;
    readonly forgiven: boolean;
    /** Why it does not accept a token. */
    readonly fault: Fault;
  }[] = [];
  /** The rules that asked who the caller is. If `decision` is by the last, the credential was refused. */
  readonly needing: number[] = [];
  /** The rules have asked for an identity or the body, and have not decided since. */
  isUndecided = false;
  /** What the filters found out. Empty unless one of `authenticate` did, or the chain came to its end. */
  readonly auth = new Map<AuthField, Value>();
  /** The rules have been shown the body. */
  hasReadBody = false;
  private reading: Reading = [0, 0];
  private forgiven = false;
  private fault = Fault.None;

  record(simulator: Simulator, event: TraceEvent, a: number, b: number, c: number): void {
    const match = { outcome: a, rule: b === NO_RULE ? undefined : b };
    if (event === TraceEvent.Reading && this.isUndecided) {
      this.readings.length = 0;
      this.isUndecided = false;
    }
    if (event === TraceEvent.Decision && c === Pending.Identity) this.needing.push(b);
    if (event === TraceEvent.Decision) this.isUndecided = c !== Pending.Nothing;
    if (event === TraceEvent.BodyRead) this.hasReadBody = true;
    if (event === TraceEvent.Message)
      this.reading = [this.reading[0], this.reading[1], this.reading[2], a];
    if (event === TraceEvent.Reading) this.reading = [a, b, c];
    else if (event === TraceEvent.Match) this.readings.push({ ...match, reading: this.reading });
    else if (event === TraceEvent.Decision) this.decision = match;
    else if (event === TraceEvent.Auth) this.auth.set(a, simulator.machine.valueAt(b));
    else if (event === TraceEvent.Filter)
      this.filters.push({
        name: simulator.memory.utf8(b, c),
        outcome: a,
        forgiven: this.forgiven && a === Outcome.Allow,
        fault: this.fault,
      });
    this.fault = event === TraceEvent.TokenFault ? a : Fault.None;
    this.forgiven = event === TraceEvent.Forgiven;
  }
}
