// ext_authz over gRPC: envoy.service.auth.v3.Authorization/Check.

import { Program } from "../../cel/program";
import { ENVOY_GRPC, EnvoyGrpcField } from "../../format/ext-authz";
import { MAX_RELAYED_BYTES } from "../../format/limits";
import { callGrpc } from "../../host/callouts";
import { HostBuffer, readBuffer } from "../../host/stream";
import { create } from "../../memory/arena";
import { exhausted } from "../../memory/budget";
import { EMPTY, literal, MISSING, Slice } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { Envelope } from "../../policy/envelope";
import { HeaderList } from "../../wire/header-list";
import { Message } from "../../wire/protobuf-writer";
import { Reader } from "../../wire/reader";
import { Stream } from "../stream";
import { Verdict } from "../verdict";
import { checkRequest } from "./check-request";
import { readCheckResponse } from "./check-response";
import { afterDispatch, failure, GrpcStatus, refusal, unforgiven } from "./failures";
import { bodyTooLarge, isBodyTooLarge, readService, Service } from "./service";

const SERVICE = literal("envoy.service.auth.v3.Authorization");
const METHOD = literal("Check");

@unmanaged
export class GrpcService extends Service {
  target: Slice;
  metadataPairs: Slice;
  namespaces: Vector<Slice>;
  routeNamespaces: Vector<Slice>;

  static read(reader: Reader, program: Program, envelope: Envelope): GrpcService {
    const service = create<GrpcService>();
    readService(service, reader, program, envelope);
    const target = Message.create(64);
    const envoyGrpc = target.begin(ENVOY_GRPC);
    target.string(EnvoyGrpcField.ClusterName, service.cluster);
    target.string(EnvoyGrpcField.Authority, program.text(reader));
    target.end(envoyGrpc);
    service.target = target.bytes;
    service.metadataPairs = service.added.length ? service.added.toPairs() : EMPTY;
    service.namespaces = program.texts(reader);
    service.routeNamespaces = program.texts(reader);
    return service;
  }
}

export function checkOverGrpc(
  stream: Stream,
  service: GrpcService,
  extensions: HeaderList,
): Verdict | null {
  if (isBodyTooLarge(stream, service)) return bodyTooLarge();
  const message = checkRequest(stream, service, extensions);
  if (exhausted()) return refusal(service);
  return afterDispatch(
    stream,
    service,
    callGrpc(
      service.target,
      SERVICE,
      METHOD,
      service.metadataPairs,
      message,
      service.timeoutMilliseconds,
    ),
  );
}

/** MISSING if it is too large. */
export function grpcMessage(size: i32): Slice {
  return size > 2 * MAX_RELAYED_BYTES ? MISSING : readBuffer(HostBuffer.GrpcMessage, 0, size);
}

export function readGrpcReply(stream: Stream, service: GrpcService, size: i32): Verdict {
  const message = grpcMessage(size);
  return message === MISSING ? refusal(service) : readCheckResponse(stream, service, message);
}

export function readGrpcFailure(stream: Stream, service: GrpcService, status: i32): Verdict {
  switch (status) {
    // These blame the request rather than the service.
    case GrpcStatus.InvalidArgument:
    case GrpcStatus.PermissionDenied:
    case GrpcStatus.ResourceExhausted:
    case GrpcStatus.OutOfRange:
    case GrpcStatus.Unauthenticated:
      return unforgiven(service);
    default:
      return failure(stream, service);
  }
}
