/** What the tools build tells `celgate explain`, and with which three numbers. */
export enum TraceEvent {
  /** A reading is about to be decided: the path's, the repeats' and the method's reading. */
  Reading,
  /** The reading's outcome, and the number of its rule. */
  Match,
  /** Likewise, over all readings; and a `Pending`. */
  Decision,
  /** A filter's outcome, and the start and size of its name. */
  Filter,
  /** The running filter has failed, and `failureModeAllow` lets the request go on. */
  Forgiven,
  /** An `AuthField`, and the address of its value. */
  Auth,
  /** Why the running filter does not accept the token: a `Fault`. */
  TokenFault,
  /** The reading that has just begun is of this message of a batch. */
  Message,
  /** The rules have been shown a part of the body. */
  BodyRead,
}

/** What a rule has asked for, after which the decision starts again. */
export enum Pending {
  Nothing,
  Identity,
  Body,
}
