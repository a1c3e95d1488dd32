// The build that runs under Node: the filter with its assertions on, plus a way to evaluate one
// expression, for constant folding and `celgate eval`.

import { bodyFault, forgetBodyFault, noteBodyFault } from "./body/faults";
import { faultOfHeaders } from "./body/media-type";
import { showPart } from "./body/parts";
import { Collection, collectionOf } from "./cel/collection";
import { EXHAUSTED, UNREADABLE, unknownCause } from "./cel/errors";
import { Program } from "./cel/program";
import { Value } from "./cel/value";
import { evaluate } from "./cel/vm";
import { BodyFault } from "./format/body-fault";
import { MAX_ARENA_BYTES, MAX_STEPS } from "./format/limits";
import { PathReading, RepeatReading } from "./format/readings";
import { HeaderMap, HostBuffer, readBuffer, readHeaders } from "./host/stream";
import { showMessages } from "./mcp/messages";
import { allocate, resetArena } from "./memory/arena";
import { exhausted, isAmbiguous } from "./memory/budget";
import { sliceAt } from "./memory/slice";
import { isValidAttribute, selectReading } from "./request/attributes";
import { BodyPart } from "./request/content";
import { Request } from "./request/request";
import { HeaderList } from "./wire/header-list";
import { Reader } from "./wire/reader";

export * from "./index-mcp";

/** Starts afresh, and returns where to write a program followed by a reference into it. */
export function reserveProgram(size: i32): usize {
  resetArena(MAX_ARENA_BYTES + 32 * size, MAX_STEPS + size);
  return allocate(size);
}

/** Shows a part of the host's body as the filter would. Returns false if the filter would refuse it. */
function showHostBody(request: Request, part: BodyPart, size: i32): bool {
  const text = readBuffer(HostBuffer.RequestBody, 0, size);
  forgetBodyFault();
  if (size > 0) noteBodyFault(faultOfHeaders(request.headers, part));
  if (part === BodyPart.Mcp) showMessages(request, text, Collection.list());
  else showPart(request, part, text, Collection.list());
  return !bodyFault();
}

/** Why the last evaluation gave `Unreadable`, if that was for the body. */
export function lastBodyFault(): BodyFault {
  return bodyFault();
}

/** Evaluates over the host's request, in one reading. With a negative `bodySize`, the body stays unknown. */
export function evaluateProgram(
  start: usize,
  size: i32,
  path: PathReading,
  repeats: RepeatReading,
  method: i32,
  message: i32,
  bodySize: i32,
): Value {
  const reader = Reader.over(sliceAt(start, size));
  const expression = Program.read(reader, isValidAttribute).expression(reader);
  const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Request));
  if (reader.failed) return exhausted() ? EXHAUSTED : UNREADABLE;
  const request = Request.create(headers ? headers : HeaderList.create());
  forgetBodyFault();
  while (true) {
    request.message = min(message, request.lastMessage);
    selectReading(request, method, request.hasOnePathReading ? PathReading.AsSent : path, repeats);
    const value = evaluate(expression);
    if (exhausted()) return isAmbiguous() ? UNREADABLE : EXHAUSTED;
    if (!unknownCause(value) || bodySize < 0) return value;
    if (!showHostBody(request, unknownCause(value), bodySize)) return UNREADABLE;
  }
}

export function kindOf(value: Value): i32 {
  return value.kind;
}

export function bitsOf(value: Value): u64 {
  return value.bits;
}

export function extraOf(value: Value): u32 {
  return value.extra;
}

export function memberCount(value: Value): i32 {
  return collectionOf(value).size;
}

export function memberAt(value: Value, position: i32): Value {
  return collectionOf(value).at(position);
}

export function memberValueAt(value: Value, position: i32): Value {
  return collectionOf(value).valueAt(position);
}
