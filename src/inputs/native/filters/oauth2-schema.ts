import { z } from "zod";
import { MAX_LEASE } from "../../../../assembly/format/service.js";
import {
  address,
  duration,
  httpUrl,
  nonEmpty,
  parseOrigin,
  scopeList,
  tlsSchema,
} from "../../../model/fields.js";
import {
  accessTokenValidation,
  authorizationParameters,
  clientAuthentication,
  internalOrigin,
  MAX_ORIGINS,
  maxIdle,
  sameSite,
  withoutWildcards,
} from "../../shared/oauth2-fields.js";

const origin = address(
  (text) => parseOrigin(withoutWildcards(text)),
  "must be http:// or https://, a host and maybe a port, with no path",
);

const endpointPath = z
  .string()
  .regex(/^(\/(?!\.\.?(\/|$))[\w.~-]+)+\/?$/, "must be a plain path, such as `/oauth2/callback`");

export const oauth2Schema = z.strictObject({
  issuer: httpUrl.describe("The OpenID provider. The rest is discovered from it."),
  clientID: nonEmpty,
  clientSecret: z
    .unknown()
    .optional()
    .meta({
      description: "Read by the service alone. A public client has none.",
      type: "object",
      properties: { env: { type: "string" }, file: { type: "string" } },
      minProperties: 1,
      maxProperties: 1,
      additionalProperties: false,
    }),
  origins: z
    .array(
      z.union([
        origin.transform((text) => ({
          origin: text,
          includeSubdomains: false,
          internalOrigins: [],
        })),
        z.strictObject({
          origin,
          includeSubdomains: z.boolean().default(false),
          internalOrigins: z.array(internalOrigin).default([]),
        }),
      ]),
    )
    .min(1)
    .max(MAX_ORIGINS)
    .describe("They share one login. The callback is on the first."),
  scopes: scopeList.default(["openid", "profile", "email"]).describe("Asked for at every login."),
  pkce: z.boolean().default(true),
  clientAuthentication: clientAuthentication(z.boolean()),
  authorizationParameters: authorizationParameters.default({}),
  callbackPath: endpointPath.optional(),
  logoutPath: endpointPath.optional(),
  postLogoutRedirectURI: httpUrl.optional(),
  cookie: z
    .strictObject({ sameSite: sameSite.default("lax"), persistent: z.boolean().default(true) })
    .prefault({}),
  maxIdle: maxIdle.optional(),
  expirationSafetyMargin: duration.prefault(0),
  accessTokenValidation: accessTokenValidation.optional(),
  forwardAccessToken: z.boolean().default(false),
  lease: duration
    .refine((milliseconds) => milliseconds <= MAX_LEASE, "must be at most 5m")
    .optional()
    .describe("How long the proxy accepts a session without asking again. 5s if left out."),
  maxStale: duration.optional(),
  allowHTTP: z.boolean().default(false).describe("Accept a plain-HTTP provider beyond loopback."),
  tls: tlsSchema.optional(),
});

export type OAuth2Source = z.output<typeof oauth2Schema>;
