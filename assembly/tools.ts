// The build that runs under Node: the filter with its assertions on, plus a way to evaluate one
// expression, for constant folding and `celgate eval`.
import { collectionOf } from "./cel/collection";
import { EXHAUSTED, UNREADABLE } from "./cel/errors";
import { Program } from "./cel/program";
import { Value } from "./cel/value";
import { evaluate } from "./cel/vm";
import { MAX_ARENA_BYTES, MAX_STEPS } from "./format/limits";
import { PathReading, RepeatReading } from "./format/readings";
import { HeaderMap, readHeaders } from "./host/stream";
import { allocate, resetArena } from "./memory/arena";
import { exhausted } from "./memory/budget";
import { sliceAt } from "./memory/slice";
import { isValidAttribute, selectReading } from "./request/attributes";
import { Request } from "./request/request";
import { HeaderList } from "./wire/header-list";
import { Reader } from "./wire/reader";

export * from "./index";

/** Starts afresh, and returns where to write a program followed by a reference into it. */
export function reserveProgram(size: i32): usize {
  resetArena(MAX_ARENA_BYTES + 32 * size, MAX_STEPS + size);
  return allocate(size);
}

/** Evaluates over the host's request, in one reading. */
export function evaluateProgram(
  start: usize,
  size: i32,
  path: PathReading,
  repeats: RepeatReading,
  method: i32,
): Value {
  const reader = Reader.over(sliceAt(start, size));
  const expression = Program.read(reader, isValidAttribute).expression(reader);
  const headers = HeaderList.fromPairs(readHeaders(HeaderMap.Request));
  if (reader.failed) return exhausted() ? EXHAUSTED : UNREADABLE;
  const request = Request.create(headers ? headers : HeaderList.create());
  selectReading(request, method, request.hasOnePathReading ? PathReading.AsSent : path, repeats);
  const value = evaluate(expression);
  return exhausted() ? EXHAUSTED : value;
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
