import { MAX_ARENA_BYTES, MAX_STEPS } from "../format/limits";
import {
  HeadersStatus,
  readRequestHeaders,
  removeRequestHeader,
  setRequestHeader,
} from "../host/stream";
import { resetArena } from "../memory/arena";
import { MISSING } from "../memory/slice";
import { Request } from "../request/request";
import { HeaderList } from "../wire/header-list";
import { admit } from "./arrival";
import { Decision, decide, Outcome } from "./decision";
import { findPlugin } from "./plugins";
import { refuse } from "./refusal";

// The host creates a stream's context just before it hands over the headers.
let newestContext: u32 = 0;
let newestParent: u32 = 0;

export function noteContext(id: u32, parent: u32): void {
  newestContext = id;
  newestParent = parent;
}

function judge(id: u32): Decision {
  const plugin = id === newestContext ? findPlugin(newestParent) : null;
  const headers = HeaderList.fromPairs(readRequestHeaders());
  if (!plugin || !headers) return Decision.create(Outcome.HostFailure);
  const request = Request.create(headers);
  const outcome = admit(plugin.policy, request);
  return outcome === Outcome.Allow ? decide(plugin.policy, request) : Decision.create(outcome);
}

function writeHeaders(headers: HeaderList): bool {
  for (let i = 0; i < headers.length; i++) {
    const name = headers.names.at(i);
    const value = headers.values.at(i);
    if (!(value === MISSING ? removeRequestHeader(name) : setRequestHeader(name, value)))
      return false;
  }
  return true;
}

export function enforce(id: u32): HeadersStatus {
  resetArena(MAX_ARENA_BYTES, MAX_STEPS);
  const decision = judge(id);
  if (decision.outcome === Outcome.Allow) {
    const headers = decision.headers;
    if (!headers || writeHeaders(headers)) return HeadersStatus.Continue;
    decision.outcome = Outcome.HostFailure;
  }
  refuse(decision);
  return HeadersStatus.StopAll;
}
