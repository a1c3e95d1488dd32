import { Source } from "../../assembly/format/attributes.js";
import { MEMBERS, NODE_METADATA } from "../../assembly/format/protobuf.js";
import { fromBinaryText, fromUtf8, toBinaryText, toUtf8 } from "../bytes/encodings.js";
import { ipVersion } from "../bytes/ip.js";
import { hostAttribute, propertyOf, sourceOf } from "../model/attributes.js";
import type { Header } from "../model/http.js";
import type { Policy } from "../model/policy.js";
import { isMapping } from "../source/yaml.js";
import { certificateWith } from "./certificate.js";
import { entry, type Field, message, struct } from "./protobuf.js";

/** A request as a client sends it. */
export interface Request {
  /** The URL, taken as it is spelt. A bare path is for `http://localhost`. A CONNECT may have no path. */
  readonly url: string;
  readonly method?: string;
  /** A list repeats the header. */
  readonly headers?: Readonly<Record<string, string | readonly string[]>>;
  /** Sent as a form, unless a header gives its type. With a body, the method is POST if left out. */
  readonly body?: string;
  /** In place of `body`: a value, which is sent as JSON. */
  readonly json?: unknown;
  /** The client's IP address, with a port or without. */
  readonly source?: string;
  /** The last three are of the client's certificate. */
  readonly tls?: Readonly<
    Partial<Record<"version" | "serverName" | "subject" | "uriSAN" | "dnsSAN", string>>
  >;
  /** Dynamic metadata, by namespace. */
  readonly metadata?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /** RFC 3339. It is now, if left out. */
  readonly time?: string;
  /** Any other attribute that Envoy supplies, such as `xds.route_name`. Null makes one absent. */
  readonly attributes?: Readonly<Record<string, unknown>>;
}

/** A request as Envoy would hand it to the filter. */
export interface SimulatedRequest {
  /** Pseudo-headers included. Each character stands for one byte. */
  readonly headers: readonly Header[];
  readonly body?: Uint8Array;
  /** Milliseconds since 1970; now, if left out. */
  readonly time?: number;
  /** By dotted path. */
  readonly properties?: Readonly<Record<string, Uint8Array | undefined>>;
}

/** Not `new URL`, which would resolve the very spellings that a user wants to try. */
export const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):\/\/([^/?#]+)|(?=\/|\*$))([^#]*)/i;
/** A lone surrogate, which stands for the byte 0xFF in a text. */
export const INVALID_BYTE = "\udcff";
export const JSON_TYPE = "application/json";
const FORM_TYPE = "application/x-www-form-urlencoded";
const LOCAL_CLIENT = "127.0.0.1";
const CLIENT_PORT = 50_000;

/** A CONNECT to a host and port is the one request that has no `:path`. */
export function isTunnel({ method, url }: Request): boolean {
  return method === "CONNECT" && !URL_PARTS.exec(url)?.[3];
}

export function bytesOf(text: string): string {
  return text
    .split(/\p{Cs}/u)
    .map((part) => toBinaryText(toUtf8(part)))
    .join("\xff");
}

export function textOfBytes(bytes: string): string {
  return fromUtf8(fromBinaryText(bytes));
}

export function addressOf(text: string): { address: string; port: number } | undefined {
  const [, bracketed, plain, port = CLIENT_PORT] =
    /^(?:\[(.*)\]|([\d.]*)):(\d{1,5})$/.exec(text) ?? [];
  const ip = bracketed ?? plain ?? text;
  return ipVersion(ip)
    ? { address: `${ip.includes(":") ? `[${ip}]` : ip}:${port}`, port: Number(port) }
    : undefined;
}

function int64(value: bigint): Uint8Array {
  return new Uint8Array(BigInt64Array.of(value).buffer);
}

function metadataBytes(value: unknown): Uint8Array | string {
  if (!isMapping(value) || !Object.values(value).every(isMapping))
    return "must be a mapping of namespaces, each a mapping";
  return message(
    ...Object.entries(value).map(
      ([name, fields]): Field => [MEMBERS, entry(name, struct(fields as object))],
    ),
  );
}

/** An attribute as Envoy serializes it, or else what is wrong with it. */
export function propertyBytes(name: string, value: unknown): Uint8Array | string | undefined {
  const source = sourceOf(hostAttribute(name));
  if (source === undefined) return "is not an attribute that Envoy supplies";
  if (value === null || value === undefined) return undefined;
  switch (source) {
    case Source.IntProperty:
    case Source.UintProperty:
      return /^-?\d+$/.test(String(value))
        ? int64(BigInt(String(value)))
        : "must be a whole number";
    case Source.TimestampProperty:
      return Number.isNaN(Date.parse(String(value)))
        ? "must be a time"
        : int64(BigInt(Date.parse(String(value))) * 1_000_000n);
    case Source.BoolProperty:
      return typeof value === "boolean"
        ? Uint8Array.of(Number(value))
        : "must be `true` or `false`";
    case Source.NodeMetadata:
      return isMapping(value) ? message([NODE_METADATA, struct(value)]) : "must be a mapping";
    case Source.FilterMetadata:
    case Source.ShortMetadata:
      return metadataBytes(value);
    default:
      return typeof value === "string" ? fromBinaryText(bytesOf(value)) : "must be text";
  }
}

function attributesOf(
  { source = LOCAL_CLIENT, tls, metadata = {}, attributes }: Request,
  isSecure: boolean,
  port: number,
  time: number,
): object {
  const hasCertificate = Boolean(tls?.subject || tls?.uriSAN || tls?.dnsSAN);
  const [subject, uri, dnsName] = [
    attributes?.["connection.subject_peer_certificate"] ?? tls?.subject,
    attributes?.["connection.uri_san_peer_certificate"] ?? tls?.uriSAN,
    attributes?.["connection.dns_san_peer_certificate"] ?? tls?.dnsSAN,
  ];
  return {
    "request.time": new Date(time).toISOString(),
    "request.protocol": "HTTP/1.1",
    "source.address": addressOf(source)?.address,
    "source.port": addressOf(source)?.port,
    "destination.address": `127.0.0.1:${port}`,
    "destination.port": port,
    "connection.mtls": hasCertificate,
    "connection.peer_certificate_valid":
      hasCertificate || Boolean(attributes?.["connection.uri_san_peer_certificate"]),
    "connection.tls_version": tls?.version ?? (tls || isSecure ? "TLSv1.3" : undefined),
    "connection.requested_server_name": tls?.serverName ?? "",
    "connection.subject_peer_certificate": tls?.subject,
    "connection.uri_san_peer_certificate": tls?.uriSAN,
    "connection.dns_san_peer_certificate": tls?.dnsSAN,
    "connection.peer_certificate":
      subject || uri || dnsName ? certificateWith(uri, dnsName) : undefined,
    metadata,
    ...attributes,
  };
}

/** Envoy appends an address to x-forwarded-for, which `client.ip` passes over if the peer is on loopback. */
function withLoopbackHop(headers: readonly Header[], source = LOCAL_CLIENT): Header[] {
  const isLocal = /^(127\.0\.0\.1|\[::1\]):/.test(addressOf(source)?.address ?? "");
  const last = isLocal ? headers.findLastIndex(([name]) => name === "x-forwarded-for") : -1;
  return headers.map(([name, value], i) => [name, i === last ? `${value},${LOCAL_CLIENT}` : value]);
}

export function bodyTextOf({ body, json }: Request): string | undefined {
  return json === undefined ? body : JSON.stringify(json);
}

export function methodOf(request: Request): string {
  return request.method ?? (bodyTextOf(request) === undefined ? "GET" : "POST");
}

/** What curl adds for a body, unless it is told otherwise. */
function bodyHeaders({ json }: Request, body: Uint8Array, given: readonly Header[]): Header[] {
  const usual: Header[] = [
    ["content-type", json === undefined ? FORM_TYPE : JSON_TYPE],
    ["content-length", String(body.length)],
  ];
  return usual.filter(([name]) => !given.some(([other]) => other === name));
}

/** The request must fit `requestSchema`. */
export function simulated(
  request: Request,
  policy?: Pick<Policy, "trustedProxies">,
): SimulatedRequest {
  const [, scheme = "http", authority = "localhost", target = ""] =
    URL_PARTS.exec(request.url) ?? [];
  const sent = Object.entries(request.headers ?? {}).flatMap(([name, values]) =>
    [values].flat().map((value): Header => [name.toLowerCase(), bytesOf(value)]),
  );
  const given = policy?.trustedProxies ? withLoopbackHop(sent, request.source) : sent;
  const path: Header = [":path", bytesOf(/^(\/|\*$)/.test(target) ? target : `/${target}`)];
  const text = bodyTextOf(request);
  const body = text === undefined ? undefined : fromBinaryText(bytesOf(text));
  const isSecure = /^https$/i.test(scheme);
  const port = Number(/:(\d+)$/.exec(authority)?.[1] ?? (isSecure ? 443 : 80));
  const time = request.time ? Date.parse(request.time) : Date.now();
  const properties = Object.entries(attributesOf(request, isSecure, port, time)).map(
    ([name, value]) => {
      const attribute = hostAttribute(name);
      return [attribute && propertyOf(attribute), propertyBytes(name, value)];
    },
  );
  return {
    headers: [
      [":authority", given.find(([name]) => name === "host")?.[1] ?? bytesOf(authority)],
      ...(isTunnel(request) ? [] : [path]),
      [":method", methodOf(request)],
      [":scheme", scheme.toLowerCase()],
      ...given.filter(([name]) => name !== "host"),
      ...(body ? bodyHeaders(request, body, given) : []),
    ],
    body,
    time,
    properties: Object.fromEntries(properties),
  };
}
