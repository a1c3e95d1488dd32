import { create, Region } from "../memory/arena";
import { Decision } from "../policy/decision";
import { Policy } from "../policy/policy";
import { Request } from "../request/request";
import { Body } from "./body";
import { Chain, FilterUse } from "./chain";
import { tickTime } from "./clock";
import { Edits } from "./edits";
import { KeySource } from "./jwt/key-source";
import { Token } from "./jwt/token";
import { Grant } from "./oauth2/grant";
import { ServiceCall } from "./service-call";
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

/** Where a chain stood when it handed over to a nested one. */
@unmanaged
class Frame {
  chain: Chain;
  step: i32;
  branch: i32;
  doubtful: bool;
  outer: Frame | null;
}

/** A request on its way through a chain. It lives in its own arena, which it takes along when it pauses. */
@unmanaged
export class Stream {
  /** The host's context. */
  id: u32;
  policy: Policy;
  request: Request;
  decision: Decision;
  chain: Chain;
  edits: Edits;
  private outer: Frame | null;

  step: i32;
  /** -1 until the step's `when` has held. */
  branch: i32;
  /** A `when` of this step is false in some reading, which would still need the later steps. */
  doubtful: bool;
  /** A filter has allowed. */
  allowed: bool;
  /** The most telling denial of the current step, and of the steps that the chain went past. */
  stepDenial: Verdict | null;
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
  ): Stream {
    const stream = create<Stream>();
    stream.id = id;
    stream.policy = policy;
    stream.request = request;
    stream.decision = decision;
    stream.chain = chain;
    stream.edits = edits;
    stream.branch = -1;
    stream.hasBody = hasBody;
    stream.bodyLimit = chain.bodyLimit;
    if (hasBody && chain.bodyLimit > 0) stream.body = Body.create(request.headers, chain.bodyLimit);
    return stream;
  }

  /** The filter that is running. */
  get use(): FilterUse {
    return this.chain.steps.at(this.step).branches.at(this.branch);
  }

  /** Only Ambassador's chains nest, and their steps have one branch and need no filter to allow. */
  enter(nested: Chain): void {
    const frame = create<Frame>();
    frame.chain = this.chain;
    frame.step = this.step;
    frame.branch = this.branch;
    frame.doubtful = this.doubtful;
    frame.outer = this.outer;
    this.outer = frame;
    this.chain = nested;
    this.step = 0;
    this.branch = -1;
    this.doubtful = false;
  }

  /** Returns false in the rule's own chain. */
  leave(): bool {
    const frame = this.outer;
    if (!frame) return false;
    this.chain = frame.chain;
    this.step = frame.step;
    this.branch = frame.branch;
    this.doubtful = frame.doubtful;
    this.outer = frame.outer;
    this.stepDenial = null;
    return true;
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
