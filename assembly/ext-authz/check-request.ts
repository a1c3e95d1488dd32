// Writes envoy.service.auth.v3.CheckRequest.

import { collectionOf } from "../cel/collection";
import { decodeMap, Encoding } from "../cel/struct";
import { writeStruct } from "../cel/struct-writer";
import { declaredLength } from "../chain/body";
import { ChainRun } from "../chain/chain-run";
import { ATTRIBUTES, Context } from "../format/ext-authz";
import { ServiceFlag } from "../format/filters";
import { MapEntry, MEMBERS } from "../format/protobuf";
import { wallClock } from "../host/plugin";
import { Buffer } from "../memory/buffer";
import { after, byteAt, literal, MISSING, peekAt, Slice, sizeOf } from "../memory/slice";
import { Vector } from "../memory/vector";
import { ipOfAddress, METADATA, requestProperty } from "../request/properties";
import { AUTHORITY, METHOD, REQUEST_ID, Request, SCHEME } from "../request/request";
import { Char, isDigit, isOneOf } from "../wire/ascii";
import { NANOS_PER_SECOND } from "../wire/calendar";
import { HeaderList } from "../wire/header-list";
import { writeEscape } from "../wire/percent";
import { Message } from "../wire/protobuf-writer";
import { Scanner } from "../wire/scanner";
import { bodyFor, GrpcService, shownHeaders } from "./service";

enum Peer {
  Address = 1,
  Service = 2,
  Principal = 4,
  Certificate = 5,
}
enum Address {
  Socket = 1,
  Pipe = 2,
}
enum SocketAddress {
  Ip = 2,
  Port = 3,
}
enum RequestField {
  Time = 1,
  Http = 2,
}
enum Timestamp {
  Seconds = 1,
  Nanos = 2,
}
enum Http {
  Id = 1,
  Method = 2,
  Headers = 3,
  Path = 4,
  Host = 5,
  Scheme = 6,
  Size = 9,
  Protocol = 10,
  Body = 11,
  RawBody = 12,
}
const PIPE_PATH = 1;
const SNI = 1;

const CALLING_SERVICE = literal("x-envoy-downstream-service-cluster");
const SOURCE = literal("source\0address");
const DESTINATION = literal("destination\0address");
const PROTOCOL = literal("request\0protocol");
const TLS_VERSION = literal("connection\0tls_version");
const SERVER_NAME = literal("connection\0requested_server_name");
const PEER_CERTIFICATE = literal("connection\0peer_certificate");
const PEER_URI = literal("connection\0uri_san_peer_certificate");
const PEER_DNS = literal("connection\0dns_san_peer_certificate");
const PEER_SUBJECT = literal("connection\0subject_peer_certificate");
const LOCAL_URI = literal("connection\0uri_san_local_certificate");
const LOCAL_DNS = literal("connection\0dns_san_local_certificate");
const LOCAL_SUBJECT = literal("connection\0subject_local_certificate");
const ROUTE_METADATA = literal("xds\0route_metadata");

function writeText(out: Message, field: i32, text: Slice): void {
  if (sizeOf(text) > 0) out.string(field, text);
}

function portOf(address: Slice): u64 {
  let from = sizeOf(address);
  while (isDigit(peekAt(address, from - 1))) from--;
  return peekAt(address, from - 1) === Char.Colon
    ? Scanner.over(after(address, from)).unsigned()
    : 0;
}

function writeAddress(out: Message, address: Slice): void {
  const ip = ipOfAddress(address);
  const outer = out.begin(Peer.Address);
  const inner = out.begin(ip === MISSING ? Address.Pipe : Address.Socket);
  if (ip === MISSING) out.string(PIPE_PATH, address);
  else {
    out.string(SocketAddress.Ip, ip);
    out.number(SocketAddress.Port, portOf(address));
  }
  out.end(inner);
  out.end(outer);
}

function principalOf(request: Request, uri: Slice, dns: Slice, subject: Slice): Slice {
  let principal = requestProperty(request, uri);
  if (sizeOf(principal) === 0) principal = requestProperty(request, dns);
  return sizeOf(principal) ? principal : requestProperty(request, subject);
}

function urlEncoded(pem: Slice): Slice {
  const out = Buffer.create(sizeOf(pem) * 2);
  for (let i = 0; i < sizeOf(pem); i++) {
    if (isOneOf(byteAt(pem, i), "\n +/=")) writeEscape(out, byteAt(pem, i));
    else out.byte(byteAt(pem, i));
  }
  return out.bytes;
}

function writeConnection(out: Message, request: Request, service: GrpcService): void {
  const secure = requestProperty(request, TLS_VERSION) !== MISSING;
  const source = out.begin(Context.Source);
  writeAddress(out, requestProperty(request, SOURCE));
  writeText(out, Peer.Service, request.headers.get(CALLING_SERVICE));
  if (secure)
    writeText(out, Peer.Principal, principalOf(request, PEER_URI, PEER_DNS, PEER_SUBJECT));
  if (secure && service.flags & ServiceFlag.PeerCertificate)
    writeText(out, Peer.Certificate, urlEncoded(requestProperty(request, PEER_CERTIFICATE)));
  out.end(source);

  const destination = out.begin(Context.Destination);
  writeAddress(out, requestProperty(request, DESTINATION));
  if (secure)
    writeText(out, Peer.Principal, principalOf(request, LOCAL_URI, LOCAL_DNS, LOCAL_SUBJECT));
  out.end(destination);

  if (!secure) return;
  const session = out.begin(Context.TlsSession);
  writeText(out, SNI, requestProperty(request, SERVER_NAME));
  out.end(session);
}

function writeHttp(out: Message, run: ChainRun, service: GrpcService): void {
  const request = run.request;
  const headers = shownHeaders(run, service);
  writeText(out, Http.Id, request.headers.get(REQUEST_ID));
  writeText(out, Http.Method, headers.get(METHOD));
  for (let i = 0; i < headers.length; i++)
    out.entry(Http.Headers, headers.nameAt(i), headers.valueAt(i));
  writeText(out, Http.Path, request.target);
  writeText(out, Http.Host, headers.get(AUTHORITY));
  writeText(out, Http.Scheme, headers.get(SCHEME));
  if (run.hasBody) out.number(Http.Size, declaredLength(request.headers));
  writeText(out, Http.Protocol, requestProperty(request, PROTOCOL));
  if (service.flags & ServiceFlag.RawBody) out.raw(Http.RawBody, bodyFor(run, service));
  else writeText(out, Http.Body, bodyFor(run, service));
}

function writeRequest(out: Message, run: ChainRun, service: GrpcService): void {
  const request = out.begin(Context.Request);
  const time = out.begin(RequestField.Time);
  const now = wallClock();
  out.number(Timestamp.Seconds, now / NANOS_PER_SECOND);
  out.number(Timestamp.Nanos, now % NANOS_PER_SECOND);
  out.end(time);
  const http = out.begin(RequestField.Http);
  writeHttp(out, run, service);
  out.end(http);
  out.end(request);
}

/** Writes metadata anew rather than copying it, since its strings may hold a client's bad UTF-8. */
function writeMetadata(
  out: Message,
  field: Context,
  request: Request,
  property: Slice,
  wanted: Vector<Slice>,
): void {
  if (wanted.length === 0) return;
  const namespaces = decodeMap(requestProperty(request, property), Encoding.Struct);
  const metadata = out.begin(field);
  for (let i = 0; i < wanted.length; i++) {
    const content = namespaces.field(wanted.at(i));
    if (!content) continue;
    const entry = out.begin(MEMBERS);
    out.string(MapEntry.Key, wanted.at(i));
    const struct = out.begin(MapEntry.Value);
    writeStruct(out, collectionOf(content));
    out.end(struct);
    out.end(entry);
  }
  out.end(metadata);
}

/** Room for the fields other than headers and body, so that the buffer seldom grows. */
const USUAL_OVERHEAD = 512;

export function checkRequest(run: ChainRun, service: GrpcService, extensions: HeaderList): Slice {
  const request = run.request;
  const out = Message.create(
    USUAL_OVERHEAD +
      request.headers.textBytes +
      sizeOf(request.target) +
      sizeOf(bodyFor(run, service)),
  );
  const attributes = out.begin(ATTRIBUTES);
  writeConnection(out, request, service);
  writeRequest(out, run, service);
  for (let i = 0; i < extensions.length; i++)
    out.entry(Context.Extensions, extensions.nameAt(i), extensions.valueAt(i));
  writeMetadata(out, Context.Metadata, request, METADATA, service.namespaces);
  writeMetadata(out, Context.RouteMetadata, request, ROUTE_METADATA, service.routeNamespaces);
  out.end(attributes);
  return out.bytes;
}
