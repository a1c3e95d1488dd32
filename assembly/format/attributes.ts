/** Where an `Op.Attribute` instruction gets its value. */
export enum Source {
  /** The operand is the header's name, in lower case. */
  Header,
  Headers,
  Path,
  UrlPath,
  Query,
  Hostname,
  QueryParams,
  Cookies,

  // The operand is the path of a host property, its segments separated by NUL.
  StringProperty,
  BytesProperty,
  IntProperty,
  UintProperty,
  BoolProperty,
  TimestampProperty,
  /** The IP of an address with a port. */
  IpProperty,
  /** The `filter_metadata` of a Metadata message. */
  FilterMetadata,
  /** The same, plus the keys of the namespace `celgate`. */
  ShortMetadata,
  /** A string that is the same for every request. */
  FixedProperty,
  /** The `metadata` of a Node message, the same for every request. */
  NodeMetadata,

  /** The operand is an `AuthField`. */
  Auth,
  /** The operand is the set of trusted proxies. */
  ClientIp,
  /** The operand is a `PrincipalPart`. */
  Principal,
  /** The operand is the header's name, in lower case. */
  HeaderLines,
  /** The operand is the path of the property that holds the certificate. */
  PeerNames,
  Json,
  Form,
  /** The operands are an `McpField`, and the path of the MCP server. */
  Mcp,
}

export const SOURCES = Source.Mcp + 1;

/** Of an MCP message. */
export enum McpField {
  Method,
  Tool,
  Arguments,
  Resource,
  Prompt,
}

export const MCP_FIELDS = McpField.Prompt + 1;

export function comesFromBody(source: Source): boolean {
  return source === Source.Json || source === Source.Form || source === Source.Mcp;
}

/** Of the peer's SPIFFE ID. */
export enum PrincipalPart {
  Whole,
  Namespace,
  ServiceAccount,
}

/** The tags of a certificate's alternative names. */
export enum GeneralName {
  Dns = 0x82,
  Uri = 0x86,
}

/** The filter state in which Istio keeps the peer's SPIFFE ID on a waypoint. */
export const WAYPOINT_PRINCIPAL = "io.istio.peer_principal";

/** Whether its operand is the name of a header. */
export function namesHeader(source: Source): boolean {
  return source === Source.Header || source === Source.HeaderLines;
}

/** Whether it is the client's own text, rather than what the host or a filter knows. */
export function comesFromHeaders(source: Source): boolean {
  return (
    namesHeader(source) ||
    source === Source.Headers ||
    source === Source.Path ||
    source === Source.UrlPath ||
    source === Source.Query ||
    source === Source.Hostname ||
    source === Source.QueryParams ||
    source === Source.Cookies
  );
}

/** What the filters have found out about a request. */
export enum AuthField {
  Metadata,
  Subject,
  Claims,
  Scopes,
  Audiences,
  Filter,
  Outer,
  /** What a Go template sees, while one runs. */
  TemplateData,
  /** Whether `Filter` is there. */
  Authenticated,
}

export const AUTH_FIELDS = AuthField.Authenticated + 1;

/** Which readings of an ambiguous request an attribute follows. */
export enum View {
  Every,
  /** `encodedSlashes: data` */
  SlashesAsData,
  /** `ambiguity: ignore` */
  AsSent,
}

/** An attribute's immediate is `source << VIEW_BITS | view`. */
export const VIEW_BITS = 2;
export const VIEW_MASK = (1 << VIEW_BITS) - 1;
