import { equalsAscii, MISSING } from "../memory/slice";
import { Decision } from "../policy/decision";
import { evaluateHeaders } from "../policy/header-values";
import { selectReadingNumber } from "../request/attributes";
import { Request } from "../request/request";
import { AppendAction, ResponseEdits } from "./response-edits";

/** Evaluates the deciding rule's `responseHeaders`, in the reading that it matched. Returns false if one fails. */
export function addResponseHeaders(
  edits: ResponseEdits,
  request: Request,
  decision: Decision,
): bool {
  const rule = decision.rule;
  const settings = rule ? rule.responseHeaders : null;
  if (!settings) return true;
  selectReadingNumber(request, decision.reading);
  const headers = evaluateHeaders(settings);
  for (let i = 0; headers && i < headers.length; i++) {
    const name = headers.nameAt(i);
    // Replacing these would undo what the upstream needs.
    const appends = equalsAscii(name, "set-cookie") || equalsAscii(name, "vary");
    const action = appends ? AppendAction.AppendOrAdd : AppendAction.OverwriteOrAdd;
    if (headers.valueAt(i) !== MISSING) edits.add(name, headers.valueAt(i), action);
  }
  return headers !== null;
}
