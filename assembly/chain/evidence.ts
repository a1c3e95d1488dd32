// What a chain's filters have vouched for, and in which readings of the request.
import { Value } from "../cel/value";
import { AuthField } from "../format/attributes";
import { equal } from "../memory/slice";
import { Vector } from "../memory/vector";
import { Disputes } from "../request/disputes";
import { Request } from "../request/request";
import { Step } from "./chain";
import { EVERY_READING, NO_READING, Readings } from "./conditions";
import { Credential } from "./credential";
import { Edits } from "./edits";
import { Filter } from "./filter";

@unmanaged
export class Evidence {
  /** The readings in which some filter has allowed. */
  allowed: Readings;
  /** The filters that have really allowed. */
  vouchers: Vector<Filter> | null;
  /** The credentials that the chain may pass without accepting. */
  optional: Vector<Credential> | null;
  /** The readings in which `auth` is rightly the identity that it holds. */
  private identified: Readings;
  private metadata: Value | null;

  /** Notes that the chain starts with the identity from `authenticate`, which holds in every reading. */
  startIdentified(): void {
    this.identified = EVERY_READING;
  }

  /** Notes the credentials of a step that may pass without accepting them all. */
  addOptional(step: Step): void {
    let optional = this.optional;
    if (!optional) optional = Vector.create<Credential>();
    this.optional = optional;
    for (let i = 0; i < step.branches.length; i++) {
      const credential = step.branches.at(i).filter.credential;
      if (credential) optional.push(credential);
    }
  }

  addVoucher(filter: Filter): void {
    let vouchers = this.vouchers;
    if (!vouchers) vouchers = Vector.create<Filter>();
    this.vouchers = vouchers;
    vouchers.push(filter);
  }

  /** Takes a filter's allow, which counts for the readings that it ran for. */
  addAllow(request: Request, edits: Edits, filter: Filter, served: Readings): void {
    const auth = request.auth;
    const owner = auth ? auth.get(AuthField.Filter) : null;
    const metadata = auth ? auth.get(AuthField.Metadata) : null;
    if (owner && equal(owner.bytes, filter.name))
      this.identified |= this.identified === NO_READING ? served : served & ~this.allowed;
    let disputes = request.disputes;
    if (served !== EVERY_READING) {
      if (!disputes) disputes = Disputes.create();
      request.disputes = disputes;
      if (metadata !== this.metadata) disputes.metadata = true;
      for (let i = 0; i < edits.recent.length; i++) disputes.headers.push(edits.recent.at(i));
    }
    if (disputes) disputes.identity = owner !== null && this.identified !== EVERY_READING;
    this.metadata = metadata;
    this.allowed |= served;
    edits.recent.length = 0;
  }
}
