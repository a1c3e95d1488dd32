// What a condition may yet give, while some of its attributes are unknown. It may always fail as well.

import { FIRST_FUNCTION, Op } from "../format/program";
import { spend } from "../memory/budget";
import { unknownCause } from "./errors";
import { Instruction } from "./instruction";
import { FALSE, TRUE } from "./value";
import { evaluate } from "./vm";

export enum Possible {
  Neither = 0,
  True = 1,
  False = 2,
  Both = 3,
}

function opposite(possible: Possible): Possible {
  return (
    (possible & Possible.True ? Possible.False : 0) |
    (possible & Possible.False ? Possible.True : 0)
  );
}

/** One operand can give the deciding result, but the other result takes them all. */
function ofLogical(form: Instruction, deciding: Possible): Possible {
  let some = Possible.Neither;
  let every = Possible.Both;
  for (let i = 0; i < form.count && spend(1); i++) {
    const own = possibleResults(form.operand(i));
    some |= own;
    every &= own;
  }
  return (some & deciding) | (every & ~deciding);
}

function ofConditional(form: Instruction): Possible {
  const condition = possibleResults(form.operand(0));
  return (
    (condition & Possible.True ? possibleResults(form.operand(1)) : 0) |
    (condition & Possible.False ? possibleResults(form.operand(2)) : 0)
  );
}

/** A function fails if any operand does, whatever the unknown ones are. */
function mustFail(instruction: Instruction): bool {
  const value = evaluate(instruction);
  if (!unknownCause(value)) return value.isError;
  if (instruction.op < FIRST_FUNCTION && instruction.op !== Op.Memo) return false;
  for (let i = 0; i < instruction.count; i++) if (mustFail(instruction.operand(i))) return true;
  return false;
}

/** It errs only by naming too much. The result means nothing if the budget is exhausted afterwards. */
export function possibleResults(condition: Instruction): Possible {
  const value = evaluate(condition);
  if (value === TRUE) return Possible.True;
  if (!unknownCause(value)) return value === FALSE ? Possible.False : Possible.Neither;
  switch (condition.op) {
    case Op.And:
      return ofLogical(condition, Possible.False);
    case Op.Or:
      return ofLogical(condition, Possible.True);
    case Op.Not:
      return opposite(possibleResults(condition.operand(0)));
    case Op.Memo:
      return possibleResults(condition.operand(0));
    case Op.Conditional:
      return ofConditional(condition);
    default:
      return mustFail(condition) ? Possible.Neither : Possible.Both;
  }
}

export function mayHold(condition: Instruction): bool {
  return (possibleResults(condition) & Possible.True) !== 0;
}
