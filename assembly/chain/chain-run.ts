import { create, Region } from "../memory/arena";
import { Slice } from "../memory/slice";
import { Decision } from "../policy/decision";
import { Rule } from "../policy/rule";
import { Auth } from "../request/auth";
import { BodyPart } from "../request/content";
import { Request } from "../request/request";
import { Body } from "./body";
import { FilterUse } from "./chain";
import { tickTime } from "./clock";
import { Edits } from "./edits";
import { Evidence } from "./evidence";
import { Filter } from "./filter";
import { Plan } from "./plan";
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

/** Which filters a request is with. */
export enum Phase {
  /** Those of the rule that has matched, or none. */
  Chain,
  /** Those of `authenticate`. */
  Authentication,
  /** The first of those, for its challenge. */
  Challenge,
  /** None: the rules need the body before they can decide. */
  Body,
}

@unmanaged
export class Established {
  filter: Filter;
  auth: Auth;
  next: Established | null;
}

/** A request on its way through a chain. It lives in its own arena, which it takes along when it pauses. */
@unmanaged
export class ChainRun {
  /** The host's context. */
  id: u32;
  plan: Plan;
  phase: Phase;
  request: Request;
  decision: Decision;
  edits: Edits;
  position: Position;
  evidence: Evidence;
  /** The most telling denial of the steps that the chain went past. */
  earlierDenial: Verdict | null;

  /** The last rule that has needed an identity. */
  needing: Rule | null;
  /** The filters that have established an identity, and the `auth` of each. */
  established: Established | null;

  hasBody: bool;
  /** Null unless the request has a body that some filter of the chain reads. */
  body: Body | null;
  bodyLimit: i32;
  /** The part of the body that the rules are waiting for. */
  awaitedPart: BodyPart;
  /** The shadow rules have not seen the request, since the decision was pending. */
  owesShadows: bool;
  /** On the MCP server's path: what a token's `aud` must hold. Elsewhere it is empty. */
  resource: Slice;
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
  private borrower: Auth | null;
  private copyBorrowed: (request: Request, entry: usize) => void;
  region: Region;

  static create(
    id: u32,
    plan: Plan,
    request: Request,
    decision: Decision,
    hasBody: bool,
  ): ChainRun {
    const run = create<ChainRun>();
    run.id = id;
    run.plan = plan;
    run.request = request;
    run.decision = decision;
    run.evidence = create<Evidence>();
    run.edits = Edits.create(request, plan.policy.headerRoles);
    run.hasBody = hasBody;
    run.owesShadows = decision.isPending;
    return run;
  }

  /** Keeps this much of the body, unless it is kept already. Only the callback for the headers can start that. */
  keepBody(limit: i32): void {
    if (!this.hasBody || limit === 0 || this.bodyLimit > 0) return;
    this.bodyLimit = limit;
    this.body = Body.create(this.request.headers, limit);
  }

  get use(): FilterUse {
    return this.position.current.branches.at(this.position.branch);
  }

  /** Who waits for the body: the rules, or the running filter. */
  get bodyReader(): Filter {
    return this.awaitedPart ? changetype<Filter>(this.plan.bodyRules) : this.use.filter;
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
    this.copyCachedIdentity();
    this.borrowed = changetype<usize>(entry);
    this.borrower = this.request.auth;
    this.copyBorrowed = changetype<(request: Request, entry: usize) => void>(copy);
  }

  /** Gives `auth` its own copy. Call it before the request pauses, or a cache drops entries. */
  copyCachedIdentity(): void {
    const entry = this.borrowed;
    if (!entry) return;
    const current = this.request.auth;
    this.borrowed = 0;
    this.request.auth = this.borrower;
    this.copyBorrowed(this.request, entry);
    this.request.auth = current;
  }
}
