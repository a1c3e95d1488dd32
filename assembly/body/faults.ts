// The first thing found wrong with the body that is being read, or that a rule is looking into.

import { BodyFault } from "../format/body-fault";
import { abandonAsAmbiguous, exhausted } from "../memory/budget";

let found = BodyFault.None;

export function forgetBodyFault(): void {
  found = BodyFault.None;
}

export function noteBodyFault(fault: BodyFault): void {
  if (!found) found = fault;
}

export function bodyFault(): BodyFault {
  return found;
}

/** Ends the decision, from inside an expression. */
export function refuseLookup(fault: BodyFault): void {
  if (exhausted()) return;
  found = fault;
  abandonAsAmbiguous();
}
