// What happens when a callout answers. An answer that nobody waits for any more is ignored.

import { continueChain, enterContext } from "../chain/apply-verdict";
import { MAX_TYPES, opsOfType } from "../chain/filter-ops";
import { pausedForToken, resume } from "../chain/paused";
import { takeTurns } from "../chain/turns";
import { Wake, WakeKind } from "../chain/wake";
import { explainUnsent } from "../ext-authz/unsent";

/** Resumes the request that waits for this call. Returns false if there is none. */
function wakeCaller(token: u32, kind: WakeKind, code: i32, size: i32): bool {
  const run = pausedForToken(token);
  if (!run) return false;
  resume(run);
  if (enterContext(run)) continueChain(run, Wake.create(kind, code, size));
  return true;
}

export function onHttpReply(token: u32, headerCount: i32, bodySize: i32): void {
  if (wakeCaller(token, WakeKind.HttpReply, headerCount, bodySize)) return;
  for (let type = 0; type < MAX_TYPES; type++) {
    const ops = opsOfType(type);
    const receive = ops ? ops.receive : null;
    if (receive && receive(token, headerCount, bodySize)) takeTurns();
  }
}

export function onGrpcReply(token: u32, size: i32): void {
  wakeCaller(token, WakeKind.GrpcReply, 0, size);
}

export function onGrpcFailure(token: u32, status: i32): void {
  if (!wakeCaller(token, WakeKind.GrpcFailure, status, 0)) explainUnsent();
}
