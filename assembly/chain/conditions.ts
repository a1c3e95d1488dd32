import { unknownCause } from "../cel/errors";
import { Instruction } from "../cel/instruction";
import { mayHold } from "../cel/possible";
import { FALSE, TRUE } from "../cel/value";
import { evaluate } from "../cel/vm";
import { narrowBodyMethods } from "../policy/body-method";
import { selectAsSent, selectNextReading } from "../request/attributes";
import { BodyPart } from "../request/content";
import { READINGS, READINGS_PER_METHOD, READINGS_PER_PATH, Request } from "../request/request";

/** A set of a request's readings, with a bit for each by its number. */
export type Readings = i32;

export const NO_READING: Readings = 0;
export const EVERY_READING: Readings = (1 << READINGS) - 1;
/** In some reading the condition gives no boolean. */
export const FAILED: Readings = -1;

function has(readings: Readings, reading: i32): bool {
  return ((readings >> reading) & 1) !== 0;
}

/** A reading that was not selected cannot differ from an earlier one, and so takes that one's result. */
function completed(holding: Readings, selected: Readings): Readings {
  let all = holding;
  for (let reading = 1; reading < READINGS; reading++) {
    if (has(selected, reading)) continue;
    let distance = 1;
    if (!has(selected, reading - (reading % READINGS_PER_METHOD))) distance = READINGS_PER_METHOD;
    else if (!has(selected, reading - (reading % READINGS_PER_PATH))) distance = READINGS_PER_PATH;
    if (has(all, reading - distance)) all |= 1 << reading;
  }
  return all;
}

function evaluateInEach(request: Request, condition: Instruction): Readings {
  let holding = NO_READING;
  let failing = NO_READING;
  selectAsSent(request);
  do {
    const value = evaluate(condition);
    if (value !== TRUE && value !== FALSE) return FAILED;
    if (value === TRUE) holding |= 1 << (request.reading % READINGS);
    else failing |= 1 << (request.reading % READINGS);
  } while (selectNextReading(request));
  // The messages of a batch share one way through a chain.
  if (holding & failing) return FAILED;
  const selected = holding | failing;
  if (holding === selected) return EVERY_READING;
  return holding === NO_READING ? NO_READING : completed(holding, selected);
}

function holdsAlike(request: Request, condition: Instruction, holding: Readings): bool {
  return evaluateInEach(request, condition) === holding;
}

/** The readings in which a condition holds, or FAILED. A body may name only methods for which it gives the same. */
export function readingsWhere(request: Request, condition: Instruction | null): Readings {
  if (!condition) return EVERY_READING;
  const holding = evaluateInEach(request, condition);
  if (request.bodyMethods)
    narrowBodyMethods<Instruction, Readings>(request, holdsAlike, condition, holding);
  return holding;
}

/** A part of the body on which a condition depends in some reading. For `require`, only where it may yet hold. */
export function partNeededBy(
  request: Request,
  condition: Instruction | null,
  isRequirement: bool,
): BodyPart {
  let part = BodyPart.None;
  selectAsSent(request);
  while (condition) {
    if (isRequirement && !mayHold(condition)) return BodyPart.None;
    if (!part) part = unknownCause(evaluate(condition));
    if (!selectNextReading(request)) break;
  }
  return part;
}
