import { Instruction } from "../../cel/instruction";
import { Value } from "../../cel/value";
import { evaluate } from "../../cel/vm";
import { AuthField } from "../../format/attributes";
import { ErrorCode } from "../../format/program";
import { between, copyOf, MISSING, peekAt, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { HeaderSetting } from "../../policy/rule";
import { present } from "../../request/attributes";
import { authOf } from "../../request/auth";
import { PathReading } from "../../request/path";
import { RepeatReading, Request } from "../../request/request";
import { isOneOf } from "../../wire/ascii";
import { HeaderList, isValidHeaderValue } from "../../wire/header-list";

/** Go's `Header.Get` gives the first of several values. */
export function runTemplate(request: Request, template: Instruction, data: Value | null): Value {
  authOf(request).set(AuthField.TemplateData, data);
  present(request, PathReading.AsSent, RepeatReading.First);
  return evaluate(template);
}

/** A template written as a YAML block ends in a line break, which Go drops from a header too. */
function trimmed(text: Slice): Slice {
  let from = 0;
  let to = sizeOf(text);
  while (from < to && isOneOf(peekAt(text, from), " \t\r\n")) from++;
  while (from < to && isOneOf(peekAt(text, to - 1), " \t\r\n")) to--;
  return between(text, from, to);
}

/** Null if a template fails. One that calls `doNotSet` is left out. The values are copies. */
export function templatedHeaders(
  request: Request,
  settings: Vector<HeaderSetting>,
  data: Value | null,
): HeaderList | null {
  const headers = HeaderList.create(settings.length);
  for (let i = 0; i < settings.length; i++) {
    const result = runTemplate(request, settings.at(i).value, data);
    if (result.isError && result.extra === ErrorCode.DoNotSet) continue;
    const text = result.isString ? trimmed(result.bytes) : MISSING;
    if (text === MISSING || !isValidHeaderValue(text)) return null;
    headers.add(settings.at(i).name, copyOf(text));
  }
  return headers;
}
