// Envoy chooses a request's route again after any edit of its headers, but shows a filter only the first
// choice. So there must be no edit where the rules have judged that choice.
import { HeaderRole } from "../format/bundle";
import { readProperty, setFilterState } from "../host/stream";
import { literal, MISSING } from "../memory/slice";
import { Request } from "../request/request";

/** Filter state that tells a later celgate plugin too, in whichever VM or host that runs. */
const REROUTED = literal("celgate.rerouted");

/** Notes that Envoy may choose another route, now that a header with this role has been edited. */
export function noteEditOnArrival(request: Request, role: HeaderRole): void {
  if (!(role & HeaderRole.Unrouted)) markRouteStale(request);
}

export function markRouteStale(request: Request): void {
  if (request.rerouted) return;
  request.rerouted = true;
  setFilterState(REROUTED, REROUTED);
}

export function isRouteStale(request: Request): bool {
  return request.rerouted || readProperty(REROUTED) !== MISSING;
}
