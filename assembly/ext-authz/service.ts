// What checks over HTTP and over gRPC have in common.

import { Collection, collectionOf } from "../cel/collection";
import { Regex } from "../cel/regex";
import { ChainRun } from "../chain/chain-run";
import { Filter } from "../chain/filter";
import { Loader } from "../chain/filter-ops";
import { Verdict } from "../chain/verdict";
import { AuthField } from "../format/attributes";
import { ENVOY_GRPC, EnvoyGrpcField } from "../format/ext-authz";
import { SERVICE_FLAGS_END, ServiceFlag } from "../format/filters";
import { DEFAULT_BODY_IDLE_MILLISECONDS, MAX_BODY_BYTES } from "../format/limits";
import { Outcome } from "../format/outcome";
import { create } from "../memory/arena";
import { spend } from "../memory/budget";
import { NOT_FOUND } from "../memory/search";
import {
  between,
  EMPTY,
  equal,
  equalsAscii,
  literal,
  MISSING,
  Slice,
  sizeOf,
} from "../memory/slice";
import { Vector } from "../memory/vector";
import { readStatus } from "../policy/response";
import { isMethodOverride } from "../request/method";
import { authOf, Request } from "../request/request";
import { HeaderList, isPseudoHeader } from "../wire/header-list";
import { Message } from "../wire/protobuf-writer";

const PARTIAL_BODY = literal("x-envoy-auth-partial-body");
const TRUE_TEXT = literal("true");
const FALSE_TEXT = literal("false");

/** Why Envoy has not passed a call on to a service. */
export enum Obstacle {
  Unknown,
  NoHealthyHost,
  CircuitBreaker,
  NoSuchCluster,
}

@unmanaged
export class Service extends Filter {
  flags: ServiceFlag;
  cluster: Slice;
  timeoutMilliseconds: u32;
  statusOnError: i32;
  /** The request's headers that it gets. */
  shown: Regex;
  withheld: Regex | null;
  /** The identity headers of which it gets the client's copy. */
  clientCopies: Regex | null;
  /** Over HTTP, further headers. Over gRPC, the call's metadata. */
  added: HeaderList;
  /** Why Envoy last failed to send a call, and the `tickTime` until which that is taken to hold. */
  obstacle: Obstacle;
  obstacleUntil: i64;
}

export function readService(service: Service, loader: Loader): void {
  const reader = loader.reader;
  const program = loader.program;
  const label = program.text(reader);
  service.cluster = reader.failed ? label : loader.config.clusterName(label);
  service.flags = reader.below(SERVICE_FLAGS_END);
  // To the host, zero would mean no timeout.
  service.timeoutMilliseconds = max(reader.below(i32.MAX_VALUE), 1);
  service.statusOnError = readStatus(reader);
  service.bodyLimit = reader.below(MAX_BODY_BYTES + 1);
  service.bodyIdleMilliseconds =
    service.flags & ServiceFlag.BodyIdleTimeout
      ? reader.below(i32.MAX_VALUE)
      : DEFAULT_BODY_IDLE_MILLISECONDS;
  service.acceptsPartialBody = (service.flags & ServiceFlag.PartialBody) !== 0;
  service.shown = program.pattern(reader);
  service.withheld = program.optionalPattern(reader);
  service.clientCopies = program.optionalPattern(reader);
  service.added = program.headers(reader);
}

@unmanaged
export class GrpcService extends Service {
  target: Slice;
  metadataPairs: Slice;
  namespaces: Vector<Slice>;
  routeNamespaces: Vector<Slice>;

  static read(loader: Loader): GrpcService {
    const reader = loader.reader;
    const program = loader.program;
    const service = create<GrpcService>();
    readService(service, loader);
    service.target = grpcTarget(service.cluster, program.text(reader));
    service.metadataPairs = service.added.length ? service.added.toPairs() : EMPTY;
    service.namespaces = program.texts(reader);
    service.routeNamespaces = program.texts(reader);
    return service;
  }
}

/** A serialized GrpcService, by which the host takes a gRPC call's destination. */
export function grpcTarget(cluster: Slice, authority: Slice): Slice {
  const target = Message.create(64);
  const envoyGrpc = target.begin(ENVOY_GRPC);
  target.string(EnvoyGrpcField.ClusterName, cluster);
  target.string(EnvoyGrpcField.Authority, authority);
  target.end(envoyGrpc);
  return target.bytes;
}

export function matches(pattern: Regex | null, name: Slice): bool {
  return pattern ? pattern.matches(name) : false;
}

export function bodyFor(run: ChainRun, service: Service): Slice {
  const body = run.body;
  const bytes = body && service.bodyLimit > 0 ? body.bytes : EMPTY;
  return between(bytes, 0, min(sizeOf(bytes), service.bodyLimit));
}

function show(shown: HeaderList, from: HeaderList, at: i32): void {
  const name = from.nameAt(at);
  const pseudo = isPseudoHeader(name);
  if (!pseudo && (!spend(from.length) || shown.indexOf(name) !== NOT_FOUND)) return;
  const single = pseudo || !from.mayRepeat(at) || from.indexOf(name, at + 1) === NOT_FOUND;
  shown.add(name, single ? from.valueAt(at) : from.joinFrom(at));
}

export function isShown(service: Service, name: Slice): bool {
  return isPseudoHeader(name) || (service.shown.matches(name) && !matches(service.withheld, name));
}

/** A service that allows has judged the method that it saw, so an override that it did not see is removed. */
export function allowedBy(run: ChainRun, service: Service): Verdict {
  const headers = run.request.headers;
  for (let i = 0; run.plan.policy.guardsAmbiguity && i < headers.length; i++) {
    const name = headers.nameAt(i);
    if (!isMethodOverride(name) || isShown(service, name)) continue;
    run.edits.set(name, MISSING);
    i--;
  }
  return Verdict.create(Outcome.Allow);
}

/** The headers that a service gets, with repeats joined so that it cannot miss one. */
export function shownHeaders(run: ChainRun, service: Service): HeaderList {
  const headers = run.request.headers;
  const shown = HeaderList.create(headers.length + 2);
  for (let i = 0; i < headers.length; i++) {
    const name = headers.nameAt(i);
    if (isShown(service, name) && !equal(name, PARTIAL_BODY)) show(shown, headers, i);
  }
  const removed = run.request.removed;
  for (let i = 0; removed && i < removed.length; i++) {
    const name = removed.nameAt(i);
    const wanted =
      matches(service.clientCopies, name) &&
      !matches(service.withheld, name) &&
      !equal(name, PARTIAL_BODY);
    if (wanted && !run.edits.hasTouched(name)) show(shown, removed, i);
  }
  if (service.bodyLimit > 0 && run.hasBody) {
    const body = run.body;
    const whole = body !== null && body.ended && body.size <= service.bodyLimit;
    shown.add(PARTIAL_BODY, whole ? FALSE_TEXT : TRUE_TEXT);
  }
  return shown;
}

/** Adds to `auth.metadata`. A later service's key replaces an earlier one's. */
export function addMetadata(request: Request, added: Collection): void {
  const auth = authOf(request);
  const earlier = auth.get(AuthField.Metadata);
  if (earlier) {
    const map = collectionOf(earlier);
    for (let i = 0; i < map.size; i++) added.put(map.at(i), map.valueAt(i));
  }
  auth.set(AuthField.Metadata, added.asMap());
}

/** Envoy frames a message by these, so a service has no say in them. */
export function isFraming(name: Slice): bool {
  return (
    equalsAscii(name, "content-length") ||
    equalsAscii(name, "transfer-encoding") ||
    equalsAscii(name, "connection") ||
    equalsAscii(name, "keep-alive") ||
    equalsAscii(name, "upgrade") ||
    equalsAscii(name, "te")
  );
}

export function isEditable(name: Slice): bool {
  return !isPseudoHeader(name) && !isFraming(name) && !equalsAscii(name, "host");
}
