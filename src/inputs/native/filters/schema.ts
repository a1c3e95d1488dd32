import { z } from "zod";
import { HttpStatus } from "../../../../assembly/format/http-status.js";
import { MAX_BODY_BYTES } from "../../../../assembly/format/limits.js";
import {
  address,
  duration,
  expression,
  headerGlobs,
  headerMap,
  headerName,
  headerValue,
  httpStatus,
  httpUrl,
  label,
  nonEmpty,
  parseOrigin,
  pathPrefix,
  scopeList,
  tlsSchema,
} from "../../../model/fields.js";
import { oauth2Schema } from "./oauth2-schema.js";

const MAX_BRANCHES = 32;

const origin = address(
  parseOrigin,
  "must be http:// or https://, a host and maybe a port; a path goes in `pathPrefix`",
);

export const threshold = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);

/** A filter may strip what these match from every request, so none may match everything. */
const settableHeaders = headerGlobs.refine(
  (globs) => globs.every((glob) => /[^*]/.test(glob)),
  "cannot be `*`, since what it matches is removed from every request",
);

const contextExtensions = z.record(headerValue, headerValue);

const externalSchema = z.strictObject({
  url: z
    .union([origin, z.array(origin).min(1)])
    .optional()
    .describe("The service. Several share the load."),
  cluster: z
    .string()
    .min(1)
    .optional()
    .describe("In place of `url`: a cluster that Envoy already has."),
  protocol: z.enum(["http", "grpc"]).default("http"),
  timeout: duration
    .refine((milliseconds) => milliseconds > 0, "must be more than zero")
    .prefault("200ms"),
  statusOnError: httpStatus.default(HttpStatus.Forbidden),
  failureModeAllow: z.boolean().default(false),
  failureModeAllowHeader: z.boolean().default(false),
  body: z
    .strictObject({
      maxBytes: z.int().min(1).max(MAX_BODY_BYTES),
      allowPartial: z.boolean().default(false),
      asBytes: z.boolean().default(false),
      idleTimeout: duration
        .refine((milliseconds) => milliseconds > 0, "must be more than zero")
        .optional()
        .describe("How long an upload may be silent before it gets 408. 8s if left out."),
    })
    .optional(),
  requestHeaders: headerGlobs.optional(),
  withheldHeaders: headerGlobs.default([]),
  addHeaders: headerMap(headerValue).default({}),
  tls: tlsSchema.optional(),
  circuitBreakers: z
    .strictObject({
      maxConnections: threshold,
      maxPendingRequests: threshold,
      maxRequests: threshold,
      maxRetries: threshold,
    })
    .partial()
    .optional(),
  statsName: label.optional(),

  pathPrefix: pathPrefix.optional(),
  pathOverride: pathPrefix.optional(),
  addLinkerdHeader: z.boolean().optional(),
  upstreamHeaders: settableHeaders.default([]),
  appendedHeaders: settableHeaders.default([]),
  responseHeaders: headerGlobs.default([]),
  metadataHeaders: headerGlobs.default([]),
  denialHeaders: headerGlobs.optional(),

  identityHeaders: settableHeaders.default([]),
  contextExtensions: contextExtensions.default({}),
  metadataNamespaces: z.array(z.string()).default([]),
  routeMetadataNamespaces: z.array(z.string()).default([]),
  includePeerCertificate: z.boolean().default(false),
});

const MAX_COOLDOWN_MS = 30_000;

const oneOrMore = z.union([nonEmpty.transform((text) => [text]), z.array(nonEmpty).min(1)]);

export const HOST_ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "ES256",
  "ES384",
  "ES512",
  "HS256",
  "HS384",
  "HS512",
] as const;
export const SERVICE_ALGORITHMS = ["PS256", "PS384", "PS512", "EdDSA"] as const;

export const jwtSchema = z.strictObject({
  issuer: nonEmpty.describe(
    "The exact `iss`. With no other source of keys, they are discovered from it.",
  ),
  audience: oneOrMore.optional().describe("`aud` must hold one of these."),
  requireAudience: z.boolean().default(true),
  requireExpiration: z.boolean().default(true),
  leeway: duration.prefault(0).describe("How far clocks may differ."),
  algorithms: z
    .array(z.enum([...HOST_ALGORITHMS, ...SERVICE_ALGORITHMS]))
    .min(1)
    .optional(),
  realm: headerValue.default("celgate"),

  header: headerName.toLowerCase().optional(),
  prefix: headerValue.optional(),
  cookie: nonEmpty.optional(),
  query: nonEmpty.optional(),

  jwks: z
    .union([z.record(z.string(), z.unknown()), z.string()])
    .optional()
    .describe("A JWKS of public keys."),
  jwksFile: nonEmpty.optional(),
  jwksURI: httpUrl.optional(),
  hmacKey: z
    .unknown()
    .optional()
    .meta({
      type: "object",
      properties: { env: { type: "string" } },
      required: ["env"],
      additionalProperties: false,
    }),
  verifiedBy: z.literal("envoy").optional(),
  payloadKey: nonEmpty.optional(),
  refresh: duration
    .refine((milliseconds) => milliseconds >= 1000, "must be at least 1s")
    .optional(),
  maxStale: duration.optional(),
  cooldown: duration
    .refine(
      (milliseconds) => milliseconds > 0 && milliseconds <= MAX_COOLDOWN_MS,
      "must be more than zero, and at most 30s",
    )
    .optional(),
  cluster: nonEmpty.optional(),
  tls: tlsSchema.optional(),

  exchanged: z.boolean().default(false),
  originalIssuers: z.array(nonEmpty).min(1).optional(),
});

const apiKeySchema = z.strictObject({
  header: headerName.toLowerCase().optional(),
  prefix: headerValue.optional(),
  query: nonEmpty.optional(),
  keys: z.record(
    label,
    z.strictObject({
      sha256: z
        .string()
        .regex(
          /^[\da-fA-F]{64}$/,
          "must be 64 hexadecimal digits, as `printf %s KEY | sha256sum` gives",
        ),
      scopes: scopeList.default([]),
      claims: z.record(z.string(), z.unknown()).optional(),
    }),
  ),
});

export const filterSchema = z
  .strictObject({
    external: externalSchema,
    jwt: jwtSchema,
    apiKey: apiKeySchema,
    oauth2: oauth2Schema,
  })
  .partial();

export const flow = z.enum(["continue", "break"]);

const referenceFields = {
  name: z.string(),
  when: expression.optional().describe("A CEL condition. If it is false, the filter is skipped."),
  contextExtensions: contextExtensions.optional(),
  scope: z
    .union([
      z
        .string()
        .transform((text) => text.split(" "))
        .pipe(scopeList),
      scopeList,
    ])
    .optional()
    .describe("Scopes that the token, key or session must all have."),
};

const flowFields = { onAllow: flow.optional(), onDeny: flow.optional() };

const branchSchema = z.union([z.string(), z.strictObject(referenceFields)]);

export const stepSchema = z.union([
  z.string(),
  z.strictObject({ ...referenceFields, ...flowFields }),
  z.strictObject({
    anyOf: z.array(branchSchema).min(1).max(MAX_BRANCHES),
    when: referenceFields.when,
    ...flowFields,
  }),
]);

export type ExternalSource = z.output<typeof externalSchema>;
export type JwtSource = z.output<typeof jwtSchema>;
export type ApiKeySource = z.output<typeof apiKeySchema>;
export type BranchSource = z.output<typeof branchSchema>;
export type StepSource = z.output<typeof stepSchema>;
