// Decided once, at load, so that a request need not look at the shape of a call.
import { FIRST_FUNCTION, Kind, Op } from "../format/program";
import { collectionOf } from "./collection";
import { Instruction, Shortcut } from "./instruction";
import { Value } from "./value";

/** Comparing this much is no more work than any other step. */
const SHORT_TEXT_BYTES = 64;
const SHORT_LIST = 4;

function isShortText(value: Value): bool {
  return value.isString && value.byteCount <= SHORT_TEXT_BYTES;
}

function isShortListOfTexts(value: Value): bool {
  if (value.kind !== Kind.List) return false;
  const list = collectionOf(value);
  if (list.size > SHORT_LIST) return false;
  for (let i = 0; i < list.size; i++) if (!isShortText(list.at(i))) return false;
  return true;
}

function isTextTest(op: Op, constant: Value): bool {
  if (op === Op.In) return isShortListOfTexts(constant);
  if (op === Op.Matches) return constant.kind === Kind.Regex;
  return (op === Op.Equals || op === Op.StartsWith || op === Op.Contains) && isShortText(constant);
}

export function shortcutFor(call: Instruction): Shortcut {
  const fits =
    call.count === 2 && call.operand(1).isConstant && isTextTest(call.op, call.operand(1).constant);
  return fits ? Shortcut.TextTest : Shortcut.None;
}

/** For an operand that needs no variable: a call with a second user keeps its result. */
export function noteUse(operand: Instruction): void {
  if (operand.op < FIRST_FUNCTION) return;
  if (operand.shortcut === Shortcut.None) operand.shortcut = Shortcut.UsedOnce;
  else if (operand.shortcut === Shortcut.UsedOnce) operand.shortcut = Shortcut.Shared;
}
