import { Instruction } from "../cel/instruction";
import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { presentAsSent, presentNextReading } from "../request/attributes";
import { Request } from "../request/request";

/** In which of a request's readings a condition holds. */
export enum Holds {
  /** In some reading it gives no boolean. */
  Error = 0,
  Always = 1,
  Never = 2,
  Sometimes = Always | Never,
}

export function holds(request: Request, condition: Instruction | null): Holds {
  if (!condition) return Holds.Always;
  let seen = 0;
  presentAsSent(request);
  do {
    const value = evaluate(condition);
    if (value !== TRUE && value !== FALSE) return Holds.Error;
    seen |= value === TRUE ? Holds.Always : Holds.Never;
  } while (presentNextReading(request));
  return seen;
}
