// The native form of an `oauth2` filter, and the fields that it shares with Ambassador's.
import { z } from "zod";
import { MAX_LEASE } from "../../../../assembly/format/service.js";
import {
  address,
  duration,
  durationUpTo,
  httpUrl,
  nonEmpty,
  parseOrigin,
  scopeList,
  tlsSchema,
} from "../../../model/fields.js";

export const MAX_ORIGINS = 16;
/** Browsers keep no cookie for more than 400 days. */
const MAX_IDLE_HOURS = 400 * 24;

const RESERVED_PARAMETERS = [
  "response_type",
  "client_id",
  "redirect_uri",
  "scope",
  "state",
  "nonce",
  "code_challenge",
  "code_challenge_method",
];

export const authorizationParameters = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
  .superRefine((parameters, context) => {
    const refuse = (name: string, message: string): void =>
      context.addIssue({ code: "custom", path: [name], message });
    for (const name of RESERVED_PARAMETERS)
      if (name in parameters) refuse(name, "is set by celgate, and cannot be given");
    if ((parameters.response_mode ?? "query") !== "query")
      refuse("response_mode", "can only be `query`");
    if (!/^\d{1,9}$/.test(parameters.max_age ?? "0"))
      refuse("max_age", "must be a whole number of seconds");
  });

export const maxIdle = durationUpTo(MAX_IDLE_HOURS);
export const sameSite = z.enum(["lax", "strict", "none"]);
export const accessTokenValidation = z.enum(["auto", "jwt", "userinfo"]);

export const internalOrigin = z
  .string()
  .toLowerCase()
  .regex(
    /^(\*|https?):\/\/(\*|[\w.-]+(:\d+)?|\[[\da-f:]+\](:\d+)?)(\/.*)?$/,
    "must be SCHEME://HOST, of which either may be `*`",
  )
  .transform((text) => text.split("/").slice(0, 3).join("/"));

export function clientAuthentication(flag: z.ZodType<boolean>) {
  const anything = z.record(z.string(), z.unknown()).default({});
  const signingMethods = ["RS", "PS", "ES", "HS"].flatMap((family) =>
    [256, 384, 512].map((bits) => `${family}${bits}`),
  );
  const jwtAssertion = z.strictObject({
    setClientID: flag.default(false),
    audience: nonEmpty.optional(),
    signingMethod: z.enum([...signingMethods, "none"]).default("RS256"),
    lifetime: duration.prefault("1m"),
    setNBF: flag.default(false),
    setIAT: flag.default(false),
    nbfSafetyMargin: duration.prefault(0),
    otherClaims: anything,
    otherHeaderParameters: anything,
  });
  return z
    .strictObject({
      method: z.enum(["HeaderPassword", "BodyPassword", "JWTAssertion"]).default("HeaderPassword"),
      jwtAssertion: jwtAssertion.prefault({}),
    })
    .prefault({});
}

/** A wildcard gets an error of its own, which says what to write. */
export const withoutWildcards = (text: string): string => text.replaceAll("*", "x");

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
