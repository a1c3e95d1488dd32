import { ServiceCall } from "../ext-authz/service-call";
import { KeySource } from "../filters/jwt/key-source";
import { Token } from "../filters/jwt/token";
import { Grant } from "../filters/oauth2/grant";
import { create, Region } from "../memory/arena";
import { Decision } from "../policy/decision";
import { Policy } from "../policy/policy";
import { Request } from "../request/request";
import { Body } from "./body";
import { Chain, FilterUse } from "./chain";
import { tickTime } from "./clock";
import { EVERY_READING } from "./conditions";
import { Edits } from "./edits";
import { Evidence } from "./evidence";
import { Position } from "./position";
import { Verdict } from "./verdict";

/** What a paused request waits for. */
export enum Wait {
  None,
  Body,
  Callout,
  Keys,
  /** Only for its turn to run the same filter again. */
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
  position: Position;
  evidence: Evidence;
  /** The most telling denial of the steps that the chain went past. */
  earlierDenial: Verdict | null;

  hasBody: bool;
  /** Null unless the request has a body that some filter of the chain reads. */
  body: Body | null;
  bodyLimit: i32;
  /** It is a gRPC stream whose client has sent nothing for a while. */
  isSilent: bool;

  wait: Wait;
  /** The `tickTime` at which the wait began, or the last of the body came. */
  waitingSince: i64;
  /** It is in line to be resumed. */
  hasTurn: bool;
  token: u32;
  /** The keys that the running filter waits for, or has waited for. */
  awaitedKeys: KeySource | null;
  /** The cached token that `auth` points into. The cache may drop it once this request lets go. */
  borrowed: Token | null;
  borrowedGrant: Grant | null;
  /** The running filter's call to our own service. */
  call: ServiceCall | null;
  /** The grant whose access token a JWT filter is checking. */
  grant: Grant | null;
  /** The running filter's call could not be sent. */
  wasUnsent: bool;
  region: Region;

  static create(
    id: u32,
    policy: Policy,
    request: Request,
    decision: Decision,
    chain: Chain,
    edits: Edits,
    hasBody: bool,
  ): ChainRun {
    const run = create<ChainRun>();
    run.id = id;
    run.policy = policy;
    run.request = request;
    run.decision = decision;
    run.position = Position.create(chain, EVERY_READING, null);
    run.evidence = create<Evidence>();
    run.edits = edits;
    run.hasBody = hasBody;
    run.bodyLimit = chain.bodyLimit;
    if (hasBody && chain.bodyLimit > 0) run.body = Body.create(request.headers, chain.bodyLimit);
    return run;
  }

  /** The filter that is running. */
  get use(): FilterUse {
    return this.position.current.branches.at(this.position.branch);
  }

  /** Gives what a filter returns to say that it waits. */
  waitFor(wait: Wait): Verdict | null {
    this.wait = wait;
    this.waitingSince = tickTime();
    return null;
  }

  awaitCallout(token: u32): Verdict | null {
    this.token = token;
    return this.waitFor(Wait.Callout);
  }
}
