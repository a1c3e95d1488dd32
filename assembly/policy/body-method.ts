import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import { Outcome } from "../format/outcome";
import { useContext } from "../host/plugin";
import { HostBuffer, readBuffer } from "../host/stream";
import { resetArena } from "../memory/arena";
import { Registry } from "../memory/registry";
import { EMPTY, equalsAscii, MISSING, Slice } from "../memory/slice";
import { selectAsSent } from "../request/attributes";
import { BodyFormat, formatsOf, isCompressedForm } from "../request/body-format";
import {
  BODY_METHODS,
  BodyMethods,
  bodyMethodAt,
  EVERY_BODY_METHOD,
  UNKNOWN_METHOD,
} from "../request/method-field";
import { MethodScan } from "../request/method-scan";
import { METHOD, Request } from "../request/request";
import { upperCase } from "../wire/ascii";
import { Decision, decide } from "./decision";
import { Policy } from "./policy";
import { refuse } from "./refusal";
import { report } from "./report";
import { Rule } from "./rule";

/** How much of a chunk is copied at a time. */
const PIECE_BYTES = 64 << 10;

@unmanaged
class Watch {
  policy: Policy;
  rule: Rule | null;
  scans: MethodScan | null;
  named: BodyMethods;
  allowed: BodyMethods;
}

const watches = Registry.reserve<Watch>();

function drop(id: u32): void {
  const watch = watches.take(id);
  if (!watch) return;
  for (let scan = watch.scans; scan; ) {
    const next = scan.next;
    scan.free();
    scan = next;
  }
  heap.free(changetype<usize>(watch));
}

/** Keeps, of the methods that the body may name, those for which `keeps` holds while the method is tried. */
export function narrowBodyMethods<A, B>(
  request: Request,
  keeps: (request: Request, a: A, b: B) => bool,
  a: A,
  b: B,
): void {
  for (let i = 1; i < BODY_METHODS && request.methodsSought; i++) {
    if (!(request.bodyMethods & (1 << i))) continue;
    request.triedMethod = bodyMethodAt(i);
    if (!keeps(request, a, b)) request.bodyMethods &= ~(1 << i);
  }
  request.triedMethod = EMPTY;
  selectAsSent(request);
}

function getsAsFar(request: Request, policy: Policy, own: Decision): bool {
  const other = decide(policy, request);
  if (other.isPending || !other.letsIn) return false;
  return (
    other.outcome === Outcome.Allow || (own.outcome === Outcome.Filters && other.rule === own.rule)
  );
}

/** Keeps the methods with which the rules let the request get as far. */
export function narrowByRules(policy: Policy, request: Request, decision: Decision): void {
  if (request.bodyMethods && decision.letsIn && !decision.isPending)
    narrowBodyMethods<Policy, Decision>(request, getsAsFar, policy, decision);
}

/** Starts to watch the body of a request that the rules let in, or hand to filters. */
export function watchBody(id: u32, policy: Policy, request: Request, decision: Decision): void {
  const mayMatter = request.methodsSought || decision.outcome === Outcome.Filters;
  if (!mayMatter || !equalsAscii(upperCase(request.headers.get(METHOD)), "POST")) return;
  const formats = formatsOf(request.headers);
  if (!formats) return;
  request.bodyMethods = EVERY_BODY_METHOD;
  narrowByRules(policy, request, decision);
  const watch = changetype<Watch>(heap.alloc(offsetof<Watch>()));
  watch.policy = policy;
  watch.rule = decision.rule;
  watch.scans = null;
  for (let format = BodyFormat.Form; format <= formats; format <<= 1)
    if (formats & format) watch.scans = MethodScan.reserve(format, watch.scans);
  watch.named = isCompressedForm(request.headers) ? UNKNOWN_METHOD : 0;
  watch.allowed = EVERY_BODY_METHOD | UNKNOWN_METHOD;
  watches.add(id, watch);
}

/** Call it when the request is about to go on. Returns false if its body has already named a method that may not. */
export function settleBodyMethods(id: u32, request: Request, rule: Rule | null): bool {
  const watch = request.bodyMethods ? watches.get(id) : null;
  if (!watch) return true;
  watch.allowed = request.bodyMethods;
  watch.rule = rule;
  if (request.methodsSought) return !(watch.named & ~watch.allowed);
  drop(id);
  return true;
}

function scanPiece(watch: Watch, piece: Slice): void {
  if (piece === MISSING) watch.named |= UNKNOWN_METHOD;
  let scan = watch.scans;
  while (scan) {
    scan.read(piece);
    watch.named |= scan.named;
    scan = scan.next;
  }
}

function scanChunk(watch: Watch, size: i32): void {
  for (let from = 0; from < size; from += PIECE_BYTES) {
    resetArena(MAX_ARENA_BYTES, MAX_STEPS);
    const piece = readBuffer(HostBuffer.RequestBody, from, min(size - from, PIECE_BYTES));
    scanPiece(watch, piece);
  }
}

/** For a chunk of a paused request that has been copied anyway. `settleBodyMethods` judges what it names. */
export function noteChunk(id: u32, chunk: Slice): void {
  const watch = watches.get(id);
  if (watch) scanPiece(watch, chunk);
}

/** Reads the chunk that the host has at hand. Returns false if it has refused the request. */
export function admitChunk(id: u32, size: i32): bool {
  const watch = watches.size > 0 ? watches.get(id) : null;
  if (!watch) return true;
  scanChunk(watch, size);
  if (!(watch.named & ~watch.allowed)) return true;
  report(watch.policy, null, Outcome.MethodInBody, watch.rule, EMPTY);
  refuse(Outcome.MethodInBody, watch.rule);
  return false;
}

/** Frees the watches of requests that have ended. */
export function sweepWatches(): void {
  watches.forEach((id: u32, _watch: Watch): void => {
    if (!useContext(id)) drop(id);
  });
}
