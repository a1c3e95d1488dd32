import { z } from "zod";
import {
  duration,
  headerName,
  headerValue,
  httpUrl,
  nonEmpty,
  tlsSchema,
} from "../../../model/fields.js";
import { HOST_ALGORITHMS, SERVICE_ALGORITHMS } from "../../../model/filters/key-source.js";

const MAX_COOLDOWN_MS = 30_000;

const oneOrMore = z.union([nonEmpty.transform((text) => [text]), z.array(nonEmpty).min(1)]);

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

export type JwtSource = z.output<typeof jwtSchema>;
