import { create, Region } from "../memory/arena";
import { Buffer } from "../memory/buffer";
import { Decision } from "../policy/decision";
import { Request } from "../request/request";
import { Chain, FilterUse } from "./chain";
import { Edits } from "./edits";
import { KeySource } from "./jwt/key-source";
import { Token } from "./jwt/token";
import { Verdict } from "./verdict";

export enum Wait {
  None,
  Body,
  Callout,
  Keys,
}

/** A request on its way through a chain. It lives in its own arena, which it takes along when it pauses. */
@unmanaged
export class Stream {
  /** The host's context. */
  id: u32;
  request: Request;
  decision: Decision;
  chain: Chain;
  edits: Edits;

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

  /** The request has a body, of which `body` holds the start if a filter reads it. */
  hasBody: bool;
  body: Buffer | null;
  bodyStarted: bool;
  bodyEnded: bool;
  /** It may be a gRPC stream in which the server speaks first, and no filter needs the whole body. */
  mayGoOnWithoutBody: bool;

  wait: Wait;
  token: u32;
  /** The keys that the running filter waits for, or has waited for. */
  awaitedKeys: KeySource | null;
  /** The cached token that `auth` points into. The cache may drop it once this request lets go. */
  borrowed: Token | null;
  /** Ticks spent waiting for the body. */
  ticks: i32;
  region: Region;

  static create(
    id: u32,
    request: Request,
    decision: Decision,
    chain: Chain,
    hasBody: bool,
  ): Stream {
    const stream = create<Stream>();
    stream.id = id;
    stream.request = request;
    stream.decision = decision;
    stream.chain = chain;
    stream.edits = Edits.create(request);
    stream.branch = -1;
    stream.hasBody = hasBody;
    stream.bodyEnded = !hasBody;
    return stream;
  }

  /** The filter that is running. */
  get use(): FilterUse {
    return this.chain.steps.at(this.step).branches.at(this.branch);
  }

  /** Gives what a filter returns to say that it has called out. */
  awaitCallout(token: u32): Verdict | null {
    this.wait = Wait.Callout;
    this.token = token;
    return null;
  }
}
