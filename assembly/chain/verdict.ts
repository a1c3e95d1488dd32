import { Outcome } from "../format/outcome";
import { create } from "../memory/arena";
import { EMPTY, Slice } from "../memory/slice";
import { Response } from "../policy/response";
import { Chain } from "./chain";

/** What a filter, or a whole chain, says of a request. A filter edits the request only if it allows. */
@unmanaged
export class Verdict {
  outcome: Outcome;
  reply: Response | null;
  /** The name of the filter that gave it. */
  filter: Slice;
  /** A setting that the operator should look at. */
  hint: Slice;
  /** No `anyOf` or `onDeny` may go past it. */
  final: bool;
  /** The request had no credential for this filter, so another filter's denial says more. */
  noCredential: bool;
  /** It is a 401 from a filter that says who the caller is. */
  isChallenge: bool;
  /** The verdict allows only because `failureModeAllow` forgives a failure. */
  forgiven: bool;
  /** A chain that is to give the verdict in its place. */
  nested: Chain | null;

  static create(outcome: Outcome, reply: Response | null = null): Verdict {
    const verdict = create<Verdict>();
    verdict.outcome = outcome;
    verdict.reply = reply;
    verdict.filter = EMPTY;
    return verdict;
  }

  static abort(outcome: Outcome, reply: Response | null = null): Verdict {
    const verdict = Verdict.create(outcome, reply);
    verdict.final = true;
    return verdict;
  }

  get allows(): bool {
    return this.outcome === Outcome.Allow;
  }
}
