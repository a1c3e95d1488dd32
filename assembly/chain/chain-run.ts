import { create, Region } from "../memory/arena";
import { Vector } from "../memory/vector";
import { Decision } from "../policy/decision";
import { Policy } from "../policy/policy";
import { Request } from "../request/request";
import { Body } from "./body";
import { Chain, FilterUse } from "./chain";
import { tickTime } from "./clock";
import { EVERY_READING } from "./conditions";
import { Edits } from "./edits";
import { Evidence } from "./evidence";
import { Filter } from "./filter";
import { Position } from "./position";
import { Verdict } from "./verdict";

/** What a paused request waits for. */
export enum Wait {
  None,
  Body,
  Callout,
  Signal,
  /** Only for its turn, which comes once the current callback has returned. */
  Turn,
  /** For its refusal, as it has made way for other requests. */
  Eviction,
}

/** A request on its way through a chain. It lives in its own arena, which it takes along when it pauses. */
@unmanaged
export class ChainRun {
  /** The host's context. */
  id: u32;
  policy: Policy;
  request: Request;
  decision: Decision;
  edits: Edits;
  /** The plugin's filters that keep secrets from the upstream. */
  withholders: Vector<Filter> | null;
  position: Position;
  evidence: Evidence;
  /** The most telling denial of the steps that the chain went past. */
  earlierDenial: Verdict | null;

  hasBody: bool;
  /** Null unless the request has a body that some filter of the chain reads. */
  body: Body | null;
  bodyLimit: i32;
  /** The request is a gRPC stream whose client has sent nothing for a while. */
  isSilent: bool;

  wait: Wait;
  /** The `tickTime` at which the wait began, or the last of the body came. */
  waitingSince: i64;
  /** The request is in line to be resumed. */
  hasTurn: bool;
  /** The callout's token, or what the signal will name. */
  awaited: u32;
  /** The running filter's own. It is zero when the filter starts. */
  state: usize;
  /** When the running filter called our service, in wall-clock milliseconds. */
  calledAt: i64;
  /** The cache entry that `auth` points into, and what gives `auth` a copy of it. */
  private borrowed: usize;
  private copyBorrowed: (request: Request, entry: usize) => void;
  region: Region;

  static create(
    id: u32,
    policy: Policy,
    request: Request,
    decision: Decision,
    chain: Chain,
    withholders: Vector<Filter> | null,
    hasBody: bool,
  ): ChainRun {
    const run = create<ChainRun>();
    run.id = id;
    run.policy = policy;
    run.request = request;
    run.decision = decision;
    run.position = Position.create(chain, EVERY_READING, null);
    run.evidence = create<Evidence>();
    run.edits = Edits.create(request, policy.headerRoles);
    run.withholders = withholders;
    run.hasBody = hasBody;
    run.bodyLimit = chain.bodyLimit;
    if (hasBody && chain.bodyLimit > 0) run.body = Body.create(request.headers, chain.bodyLimit);
    return run;
  }

  get use(): FilterUse {
    return this.position.current.branches.at(this.position.branch);
  }

  /** Notes what the request waits for. Returns the null by which a filter says that it waits. */
  waitFor(wait: Wait): Verdict | null {
    this.wait = wait;
    this.waitingSince = tickTime();
    return null;
  }

  awaitCallout(token: u32): Verdict | null {
    this.awaited = token;
    return this.waitFor(Wait.Callout);
  }

  /** Waits until `signal` is called with this subject. */
  awaitSignal<T>(subject: T): Verdict | null {
    this.awaited = changetype<u32>(subject);
    return this.waitFor(Wait.Signal);
  }

  /** Notes that `auth` points into a cache's entry, which spares a request that never pauses the copy. */
  borrow<T>(entry: T, copy: (request: Request, entry: T) => void): void {
    this.borrowed = changetype<usize>(entry);
    this.copyBorrowed = changetype<(request: Request, entry: usize) => void>(copy);
  }

  /** Gives `auth` its own copy. Call it before the request pauses, or a cache drops entries. */
  copyCachedIdentity(): void {
    const entry = this.borrowed;
    this.borrowed = 0;
    if (entry) this.copyBorrowed(this.request, entry);
  }
}
