// The External Filter, and the fields that AuthService shares with it.

import { z } from "zod";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { MAX_BODY_BYTES } from "../../../assembly/format/limits.js";
import type { ClusterTls } from "../../model/cluster.js";
import { linkerdHeader } from "../../model/cluster.js";
import {
  badAddress,
  duration,
  headerGlobs,
  httpStatus,
  parseOrigin,
  pathPrefix,
} from "../../model/fields.js";
import type { ExternalFilter } from "../../model/filters/external.js";
import type { SourceValue } from "../../source/value.js";
import { flag, isUnset, readFields, reject, unlessEmpty, warn } from "./fields.js";
import type { Inventory } from "./inventory.js";
import type { Resource } from "./resource.js";
import { tlsFromSecrets } from "./secrets.js";

const DEFAULT_TIMEOUT_MS = 5000;
const DEFAULT_BODY_BYTES = 4096;

const ALWAYS_TO_SERVICE = [
  "authorization",
  "cookie",
  "from",
  "proxy-authorization",
  "user-agent",
  "x-forwarded-for",
  "x-forwarded-host",
  "x-forwarded-proto",
];
const ALWAYS_TO_UPSTREAM = [
  "authorization",
  "location",
  "proxy-authenticate",
  "set-cookie",
  "www-authenticate",
];

/** Ambassador compares names exactly. To celgate a `*` would mean more than it does there. */
export const headerNames = headerGlobs.refine(
  (names) => !names.join().includes("*"),
  "takes exact names; Ambassador has no wildcard here",
);

const protocolVersion = z.enum(["v2", "v2alpha", "v3"]);
const bodyBytes = z.int().min(1).max(MAX_BODY_BYTES);
const secretSource = unlessEmpty(
  z.strictObject({
    type: z.literal("Secret").optional(),
    fromSecret: z.strictObject({ name: z.string(), namespace: z.string().optional() }),
  }),
);
const tlsConfig = unlessEmpty(
  z.strictObject({ caCertificate: secretSource, certificate: secretSource }),
);
/** A status that may be unset, for which an export writes zero. */
const optionalStatus = z.preprocess((status) => status || undefined, httpStatus.optional());

export const serviceFields = {
  auth_service: z.string(),
  proto: z
    .string()
    .toLowerCase()
    .pipe(z.enum(["http", "grpc"]))
    .default("http"),
  timeout_ms: z
    .int()
    .min(0)
    .max(2 ** 31 - 2)
    .optional(),
  status_on_error: z.strictObject({ code: optionalStatus }).optional(),
  failure_mode_allow: flag.optional(),
  include_body: unlessEmpty(z.strictObject({ max_bytes: bodyBytes, allow_partial: flag })),
  allow_request_body: flag.optional(),
  path_prefix: pathPrefix.optional(),
  allowed_request_headers: headerNames.optional(),
  allowed_authorization_headers: headerNames.optional(),
  add_linkerd_headers: flag.optional(),
  protocol_version: protocolVersion.optional(),
  v3ProtocolVersion: protocolVersion.optional(),
};

const legacySchema = z.strictObject({
  ...serviceFields,
  tls: flag.optional(),
  tlsConfig,
  v3TLSConfig: tlsConfig,
});

const gatewaySchema = z.strictObject({
  authServiceURL: z.string().regex(/^https?:\/\//i, "must start with http:// or https://"),
  protocol: z.enum(["http", "grpc"]),
  tls: tlsConfig,
  timeout: duration.optional(),
  statusOnError: optionalStatus,
  failureModeAllow: flag.optional(),
  include_body: z
    .strictObject({
      maxBytes: bodyBytes.default(DEFAULT_BODY_BYTES),
      allowPartial: flag.default(true),
    })
    .optional(),
  httpSettings: z
    .strictObject({
      pathPrefix,
      allowedRequestHeaders: headerNames,
      allowedAuthorizationHeaders: headerNames,
      addLinkerdHeaders: flag,
    })
    .partial()
    .optional(),
  grpcSettings: z.strictObject({ protocolVersion: z.literal("v3").optional() }).optional(),
});

export type ServiceSpec = z.output<z.ZodObject<typeof serviceFields>>;

function checkVersion(resource: Resource, item: SourceValue, spec: ServiceSpec): void {
  const version = spec.protocol_version ?? spec.v3ProtocolVersion;
  if (spec.proto !== "grpc" || version === "v3") return;
  const advice = "once the service speaks envoy.service.auth.v3, set `protocol_version: v3`";
  if (version)
    reject(
      resource,
      item.get("protocol_version") ?? item.at("v3ProtocolVersion"),
      `Envoy no longer has version ${version} of the gRPC protocol`,
      advice,
    );
  else if (resource.kind === "AuthService" && resource.apiVersion.endsWith("v3alpha1"))
    reject(
      resource,
      item.at("proto"),
      "a gRPC AuthService must state its `protocol_version`",
      advice,
    );
  else
    warn(
      resource,
      item.at("proto"),
      "no `protocol_version` is given; celgate speaks v3, where Ambassador assumed v2",
      advice,
    );
}

function bodyOf(
  resource: Resource,
  item: SourceValue,
  { include_body: body, allow_request_body: deprecated }: ServiceSpec,
): ExternalFilter["body"] {
  if (body && deprecated) {
    const report = resource.kind === "AuthService" ? warn : reject;
    report(
      resource,
      item.at("allow_request_body"),
      "`allow_request_body` conflicts with `include_body`",
      "keep only `include_body`",
    );
  }
  if (body) return { maxBytes: body.max_bytes, allowPartial: body.allow_partial, asBytes: false };
  return deprecated
    ? { maxBytes: DEFAULT_BODY_BYTES, allowPartial: true, asBytes: false }
    : undefined;
}

/** `tls` says whether to use TLS whatever the address's scheme is, and with what. */
export function serviceFilter(
  resource: Resource,
  item: SourceValue,
  spec: ServiceSpec,
  tls: { use?: boolean; settings?: ClusterTls },
): ExternalFilter | undefined {
  const [, scheme = "", authority = ""] =
    /^(?:(https?):\/\/)?(.*)$/is.exec(spec.auth_service) ?? [];
  const schemeIsSecure = scheme.toLowerCase() === "https";
  const secure = tls.use ?? schemeIsSecure;
  const address = item.get("auth_service") ?? item.at("authServiceURL");
  const port = /:\d+\/?$/.test(authority) || !scheme ? "" : schemeIsSecure ? ":443" : ":80";
  const url = parseOrigin(`${secure ? "https" : "http"}://${authority.replace(/\/$/, "")}${port}`);
  if (!url)
    return reject(
      resource,
      address,
      `this ${badAddress(authority, "must be a host, with maybe a scheme and a port")}`,
    );
  if (!secure && !isUnset(tls.settings))
    reject(
      resource,
      address,
      "certificates are given, but this address does not use TLS",
      "start it with https://",
    );
  if (secure && !tls.settings?.ca && resource.kind === "AuthService") {
    warn(
      resource,
      address,
      "celgate verifies this service against the system's roots, where Emissary verified nothing",
      "for a private CA, name a TLSContext with `ca_secret`",
    );
  }
  checkVersion(resource, item, spec);

  const isHttp = spec.proto === "http";
  const requestHeaders = isHttp
    ? [...ALWAYS_TO_SERVICE, ...(spec.allowed_request_headers ?? [])]
    : ["*"];
  const upstreamHeaders = [...ALWAYS_TO_UPSTREAM, ...(spec.allowed_authorization_headers ?? [])];
  const name = `${resource.name}.${resource.namespace}`;
  return {
    type: "external",
    name,
    cluster: { name, urls: [url], http2: !isHttp, tls: tls.settings },
    protocol: isHttp
      ? {
          name: "http",
          pathPrefix: spec.path_prefix,
          upstreamHeaders,
          appendedHeaders: [],
          responseHeaders: [],
          metadataHeaders: [],
          denialHeaders: ["*"],
        }
      : {
          name: "grpc",
          contextExtensions: [],
          metadataNamespaces: [],
          routeMetadataNamespaces: [],
          includePeerCertificate: false,
          identityHeaders: [],
        },
    timeoutMilliseconds: spec.timeout_ms || DEFAULT_TIMEOUT_MS,
    statusOnError: spec.status_on_error?.code ?? HttpStatus.Forbidden,
    failureModeAllow: spec.failure_mode_allow ?? false,
    marksFailure: false,
    body: bodyOf(resource, item, spec),
    requestHeaders,
    withheldHeaders: [],
    clientCopies: requestHeaders,
    addedHeaders: isHttp && spec.add_linkerd_headers ? [linkerdHeader(url)] : [],
  };
}

function secretsTls(
  inventory: Inventory,
  resource: Resource,
  item: SourceValue,
  config: z.output<typeof tlsConfig>,
): ClusterTls | undefined {
  const reference = (
    key: "caCertificate" | "certificate",
  ): { name: string; item: SourceValue } | undefined =>
    config?.[key] && { ...config[key].fromSecret, item: item.at(key) };
  return (
    config &&
    tlsFromSecrets(inventory, resource, reference("caCertificate"), reference("certificate"))
  );
}

function readGatewayExternal(
  inventory: Inventory,
  resource: Resource,
  item: SourceValue,
): ExternalFilter | undefined {
  const spec = readFields(resource, item, gatewaySchema);
  if (!spec) return undefined;
  const other = spec.protocol === "http" ? "grpcSettings" : "httpSettings";
  if (!isUnset(spec[other]))
    reject(
      resource,
      item.at(other),
      `\`${other}\` cannot be used with \`protocol: ${spec.protocol}\``,
    );
  const { httpSettings: http, include_body: body } = spec;
  const legacy: ServiceSpec = {
    auth_service: spec.authServiceURL,
    proto: spec.protocol,
    protocol_version: "v3",
    timeout_ms: spec.timeout,
    status_on_error: { code: spec.statusOnError },
    failure_mode_allow: spec.failureModeAllow,
    include_body: body && { max_bytes: body.maxBytes, allow_partial: body.allowPartial },
    path_prefix: http?.pathPrefix,
    allowed_request_headers: http?.allowedRequestHeaders,
    allowed_authorization_headers: http?.allowedAuthorizationHeaders,
    add_linkerd_headers: http?.addLinkerdHeaders,
  };
  return serviceFilter(resource, item, legacy, {
    settings: secretsTls(inventory, resource, item.at("tls"), spec.tls),
  });
}

export function readExternal(
  inventory: Inventory,
  resource: Resource,
  item: SourceValue,
): ExternalFilter | undefined {
  if (resource.isGateway) return readGatewayExternal(inventory, resource, item);
  const spec = readFields(resource, item, legacySchema);
  if (!spec) return undefined;
  const settings = secretsTls(
    inventory,
    resource,
    item.get("tlsConfig") ?? item.at("v3TLSConfig"),
    spec.tlsConfig ?? spec.v3TLSConfig,
  );
  // An export writes `tls: false` for unset, which must not turn https:// into plain text.
  return serviceFilter(resource, item, spec, { use: spec.tls || undefined, settings });
}
