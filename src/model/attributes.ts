// What a rule can see of a request.

import {
  AuthField,
  comesFromBody,
  comesFromHeaders,
  McpField,
  namesHeader,
  PrincipalPart,
  Source,
  VIEW_BITS,
} from "../../assembly/format/attributes.js";
import { Kind, Op } from "../../assembly/format/program.js";
import { lowerAscii } from "../bytes/encodings.js";
import { type Declaration, group, refused } from "../cel/environment.js";
import {
  constantNode,
  makeNode,
  type Node,
  optionalNode,
  presenceNode,
  textOf,
} from "../cel/node.js";
import {
  BOOL,
  BYTES,
  DYN,
  INT,
  listType,
  mapType,
  STRING,
  TIMESTAMP,
  type Type,
  UINT,
} from "../cel/types.js";
import { stringValue, type Value } from "../cel/value.js";
import type { Span } from "../source/diagnostic.js";

const STRINGS = mapType(STRING, STRING);
const STRUCT = mapType(STRING, DYN);

function attributeNode(
  name: string,
  source: Source,
  type: Type,
  span: Span,
  operand?: string | Value,
): Node {
  const value = typeof operand === "string" ? stringValue(operand) : operand;
  const args = value ? [constantNode(value, span)] : [];
  return makeNode(Op.Attribute, args, type, span, { immediate: source << VIEW_BITS, name });
}

export function sourceOf(node: Node | undefined): Source | undefined {
  return node?.op === Op.Attribute ? node.immediate >> VIEW_BITS : undefined;
}

/** The name of the one header that a node reads, as a text or as its lines. */
export function headerOf(node: Node | undefined): string | undefined {
  const source = sourceOf(node);
  return source !== undefined && namesHeader(source) ? textOf(node?.args[0]) : undefined;
}

export function headerNode(written: string, span: Span): Node {
  const lower = lowerAscii(written);
  const name = `headers[${JSON.stringify(lower)}]`;
  if (lower === ":path") return attributeNode(name, Source.Path, STRING, span);
  return attributeNode(name, Source.Header, STRING, span, lower === "host" ? ":authority" : lower);
}

/** A constant key of `headers` needs no map. */
export function specializeHeaders(node: Node): Node {
  const [map, key] = node.op === Op.In ? node.args.toReversed() : node.args;
  const name = sourceOf(map) === Source.Headers ? textOf(key) : undefined;
  if (name === undefined) return node;
  const header = headerNode(name, node.span);
  if (node.op === Op.In || node.op === Op.HasField) return presenceNode(header, node.span);
  if (node.op === Op.OptionalIndex)
    return optionalNode(presenceNode(header, node.span), header, node.span);
  return node.op === Op.Index ? header : node;
}

/** Makes a declaration once its whole name is known. */
type Definition = (name: string) => Declaration;

function local(source: Source, type = STRING, operand?: string | Value): Definition {
  return (name) => ({ value: (span) => attributeNode(name, source, type, span, operand) });
}

function header(headerName: string): Definition {
  return local(Source.Header, STRING, headerName);
}

/** `path` is the property to ask the host for, if not the attribute's own name. */
function property(source = Source.StringProperty, type = STRING, path?: string): Definition {
  return (name) => local(source, type, (path ?? name).replaceAll(".", "\0"))(name);
}

function numbered(number: number): Value {
  return { kind: Kind.Uint, value: BigInt(number) };
}

export function authNode(field: AuthField, type: Type, span: Span, name = ""): Node {
  return attributeNode(name, Source.Auth, type, span, numbered(field));
}

function principal(part: PrincipalPart): Definition {
  return local(Source.Principal, STRING, numbered(part));
}

/** `client`, behind a set of trusted proxies or behind none. */
export function clientDeclaration(trustedProxies?: Value): Declaration {
  const ip = trustedProxies
    ? local(Source.ClientIp, STRING, trustedProxies)
    : property(Source.IpProperty, STRING, "source.address");
  return members({ ip })("client");
}

/** `mcp`, for a server at this path. */
export function mcpDeclaration(path: string): Declaration {
  const field =
    (number: McpField, type = STRING): Definition =>
    (name) => ({
      value: (span) => {
        const args = [numbered(number), stringValue(path)].map((one) => constantNode(one, span));
        return makeNode(Op.Attribute, args, type, span, {
          immediate: Source.Mcp << VIEW_BITS,
          name,
        });
      },
    });
  return members({
    method: field(McpField.Method),
    tool: field(McpField.Tool),
    arguments: field(McpField.Arguments, STRUCT),
    resource: field(McpField.Resource),
    prompt: field(McpField.Prompt),
  })("mcp");
}

function auth(field: AuthField, type: Type): Definition {
  return (name) => ({ value: (span) => authNode(field, type, span, name) });
}

function members(definitions: Readonly<Record<string, Definition>>): Definition {
  return (parent) =>
    group(
      Object.fromEntries(
        Object.entries(definitions).map(([name, define]) => [name, define(`${parent}.${name}`)]),
      ),
    );
}

function each(names: string, definition: Definition): Record<string, Definition> {
  return Object.fromEntries(names.split(" ").map((name) => [name, definition]));
}

function later(advice?: string): Definition {
  return () =>
    refused(
      "%s does not exist yet when the request's headers arrive, which is when celgate decides",
      advice,
    );
}

function spelt(ours: string): Definition {
  return () => refused("%s is another dialect's spelling", `in celgate, write ${ours}`);
}

const needsMessages: Definition = () =>
  refused("%s holds protobuf messages, which are not supported");

/** For a protobuf message's string or map field, has() means "is not empty". */
function messageField(definition: Definition): Definition {
  return (name) => {
    const value = definition(name).value as (span: Span) => Node;
    const zero = (span: Span): Node => constantNode({ kind: Kind.Int, value: 0n }, span);
    return {
      value,
      presence: (span) =>
        makeNode(Op.Greater, [makeNode(Op.Size, [value(span)], INT, span), zero(span)], BOOL, span),
    };
  };
}

const metadataMessage: Definition = (name) =>
  members({
    filter_metadata: messageField(property(Source.FilterMetadata, mapType(STRING, STRUCT), name)),
    typed_filter_metadata: needsMessages,
  })(name);

function peer(side: string, more: Readonly<Record<string, Definition>> = {}): Definition {
  return members({
    address: property(),
    port: property(Source.IntProperty, INT),
    ip: property(Source.IpProperty, STRING, `${side}.address`),
    ...more,
  });
}

const headerLines: Definition = (parent) => ({
  member(written) {
    if (/^(:|host$)/i.test(written))
      return refused("%s names a header that never repeats", "read it from `headers`");
    const name = lowerAscii(written);
    return local(Source.HeaderLines, listType(STRING), name)(`${parent}[${JSON.stringify(name)}]`);
  },
});

const fixed = messageField(property(Source.FixedProperty));

const ROOTS: Readonly<Record<string, Definition>> = {
  headers: local(Source.Headers, STRINGS),
  request: members({
    path: local(Source.Path),
    url_path: local(Source.UrlPath),
    query: local(Source.Query),
    query_params: local(Source.QueryParams, STRINGS),
    host: header(":authority"),
    hostname: local(Source.Hostname),
    scheme: header(":scheme"),
    method: header(":method"),
    headers: local(Source.Headers, STRINGS),
    header_lines: headerLines,
    cookies: local(Source.Cookies, STRINGS),
    json: local(Source.Json, DYN),
    form: local(Source.Form, STRINGS),
    referer: header("referer"),
    useragent: header("user-agent"),
    id: header("x-request-id"),
    protocol: property(),
    time: property(Source.TimestampProperty, TIMESTAMP),
    headers_bytes: property(Source.IntProperty, INT),
    duration: later(),
    ...each(
      "size total_size",
      later(
        'the size that a client declares is `int(headers["content-length"])`; a chunked body has none',
      ),
    ),
    body: spelt("`request.json` or `request.form`"),
    mcp: spelt("`mcp.method`, `mcp.tool` or `mcp.arguments`"),
    auth: spelt("`auth.claims` or `auth.subject`"),
  }),
  source: peer("source", {
    principal: principal(PrincipalPart.Whole),
    namespace: principal(PrincipalPart.Namespace),
    service_account: principal(PrincipalPart.ServiceAccount),
    serviceAccount: spelt("`source.service_account`"),
  }),
  client: () => clientDeclaration(),
  mcp: () =>
    refused("%s is known only in a file that has the key `mcp`", "say there where the server is"),
  params: () => refused("%s is known only in a rule with `match`"),
  destination: peer("destination"),
  connection: members({
    id: property(Source.UintProperty, UINT),
    ...each("mtls peer_certificate_valid", property(Source.BoolProperty, BOOL)),
    ...each(
      "requested_server_name tls_version transport_failure_reason sha256_peer_certificate_digest peer_certificate",
      property(),
    ),
    ...each(
      "subject_peer_certificate dns_san_peer_certificate uri_san_peer_certificate",
      property(),
    ),
    ...each(
      "subject_local_certificate dns_san_local_certificate uri_san_local_certificate",
      property(),
    ),
    peer_names: property(Source.PeerNames, listType(STRING), "connection.peer_certificate"),
    termination_details: later(),
  }),
  metadata: (name) => ({
    ...metadataMessage(name),
    ...property(Source.ShortMetadata, STRUCT)(name),
  }),
  filter_state: () => ({
    member: (key) =>
      key.includes("\0")
        ? undefined
        : local(
            Source.BytesProperty,
            BYTES,
            `filter_state\0${key}`,
          )(`filter_state[${JSON.stringify(key)}]`),
  }),
  xds: members({
    node: members({
      ...each("id cluster user_agent_name user_agent_version", fixed),
      locality: members(each("region zone sub_zone", fixed)),
      metadata: messageField(property(Source.NodeMetadata, STRUCT, "xds.node")),
      ...each("extensions user_agent_build_version dynamic_parameters", needsMessages),
    }),
    listener_direction: property(Source.IntProperty, INT),
    ...each("cluster_name route_name virtual_host_name filter_chain_name", property()),
    ...each(
      "cluster_metadata route_metadata virtual_host_metadata listener_metadata",
      metadataMessage,
    ),
    ...each("upstream_host_metadata upstream_host_locality_metadata", later()),
  }),
  ...each("plugin_name plugin_root_id plugin_vm_id", property()),
  ...each("response upstream upstream_filter_state", later()),
  "origin.ip": spelt("`source.ip`"),
  "jwt.sub": spelt("`auth.subject`"),
  jwt: spelt("`auth.claims`"),
  "auth.identity": spelt("`auth.subject` or `auth.claims`"),
  auth: members({
    authenticated: auth(AuthField.Authenticated, BOOL),
    subject: auth(AuthField.Subject, STRING),
    claims: auth(AuthField.Claims, STRUCT),
    scopes: auth(AuthField.Scopes, listType(STRING)),
    audiences: auth(AuthField.Audiences, listType(STRING)),
    filter: auth(AuthField.Filter, STRING),
    outer: auth(AuthField.Outer, STRUCT),
    metadata: auth(AuthField.Metadata, STRUCT),
  }),
};

export const REQUEST_DECLARATIONS: ReadonlyMap<string, Declaration> = new Map(
  Object.entries(ROOTS).map(([name, define]) => [name, define(name)]),
);

/** The path of the host's property that a node reads, with dots. */
export function propertyOf(node: Node): string | undefined {
  return isSupplied(node) ? textOf(node.args[0])?.replaceAll("\0", ".") : undefined;
}

function numberIn(node: Node, source: Source): number | undefined {
  const operand = sourceOf(node) === source ? node.args[0]?.value : undefined;
  return operand?.kind === Kind.Uint ? Number(operand.value) : undefined;
}

export function authFieldOf(node: Node): AuthField | undefined {
  return numberIn(node, Source.Auth);
}

export function mcpFieldOf(node: Node): McpField | undefined {
  return numberIn(node, Source.Mcp);
}

export function principalPartOf(node: Node): PrincipalPart | undefined {
  return numberIn(node, Source.Principal);
}

/** An attribute by its dotted name, which must be one. */
export function attributeNamed(name: string, span: Span = { start: 0, end: 0 }): Node {
  const [root = "", ...path] = name.split(".");
  const found = path.reduce(
    (parent: Declaration | undefined, member) => parent?.member?.(member),
    REQUEST_DECLARATIONS.get(root),
  );
  if (!found?.value) throw new Error(`${name} is no attribute`);
  return found.value(span);
}

/** Whether it is an address in its canonical spelling. */
export function isIp(node: Node): boolean {
  return sourceOf(node) === Source.IpProperty || sourceOf(node) === Source.ClientIp;
}

/** The attribute with this dotted name, if the host supplies it under that name. */
export function hostAttribute(name: string): Node | undefined {
  const [root = "", ...rest] = name.split(".");
  const members = root === "filter_state" ? [rest.join(".")] : rest;
  const found = members.reduce(
    (parent: Declaration | undefined, member) => parent?.member?.(member),
    REQUEST_DECLARATIONS.get(root),
  );
  const span = { start: 0, end: 0 };
  const node = found?.value?.(span) ?? found?.member?.("filter_metadata")?.value?.(span);
  return node && (propertyOf(node) === name || sourceOf(node) === Source.NodeMetadata)
    ? node
    : undefined;
}

/** Whether the node is an attribute that the client writes, such as a header or the path. */
export function isClientText(node: Node): boolean {
  const source = sourceOf(node);
  return source !== undefined && comesFromHeaders(source);
}

export function isBodyAttribute(node: Node): boolean {
  const source = sourceOf(node);
  return source !== undefined && comesFromBody(source);
}

/** Whether it is an attribute that the host or a filter supplies. */
export function isSupplied(node: Node): boolean {
  return sourceOf(node) !== undefined && !isClientText(node) && !isBodyAttribute(node);
}

/** Whether it is an attribute of the route that Envoy has chosen. */
export function isRouteAttribute(node: Node): boolean {
  return /^xds\.(route|cluster|virtual_host)_/.test(propertyOf(node) ?? "");
}
