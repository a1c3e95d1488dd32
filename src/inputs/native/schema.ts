import { z } from "zod";
import { DEFAULT_BODY_BYTES, MAX_BODY_BYTES } from "../../../assembly/format/limits.js";
import {
  expression,
  headerMap,
  headerName,
  label,
  nonEmpty,
  writableHeaderName,
} from "../../model/fields.js";
import { stepSchema } from "./chain-schema.js";
import { dataEntrySchema } from "./data.js";
import { filterSchema } from "./filters/definitions.js";
import { mcpSchema } from "./mcp.js";
import { replySchema } from "./reply.js";

const MAX_STEPS = 32;
const MAX_PATTERNS = 100;
const MAX_RULES = 200_000;

const action = z
  .string()
  .toLowerCase()
  .pipe(z.enum(["allow", "deny"]))
  .meta({ pattern: "^([Aa][Ll][Ll][Oo][Ww]|[Dd][Ee][Nn][Yy])$", examples: ["allow", "deny"] });

const identifier = z
  .string()
  .regex(/^[A-Za-z_]\w*$/, "must be letters, digits and `_`, and not start with a digit");

const encodedSlashes = z
  .enum(["separator", "data"])
  .describe("`data` never reads %2F or %5C as a path separator.");

export const ruleSchema = z.strictObject({
  name: label.optional().describe("Shown to operators, never to clients."),
  match: z
    .union([z.string(), z.array(z.string()).min(1).max(MAX_PATTERNS)])
    .optional()
    .describe(
      "`[METHOD[,METHOD] ][HOST]/PATH`, or a list of those. The path may have `{name}` and a final `{name...}`.",
    ),
  expr: expression
    .optional()
    .describe("The CEL condition. The first rule whose condition is true decides."),
  ast: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("In place of `expr`: a cel.expr parsed or checked expression, as protobuf JSON."),
  action: action.optional(),
  filters: z
    .array(stepSchema)
    .min(1)
    .max(MAX_STEPS)
    .optional()
    .describe("In place of `action`: filters that must all allow, in order."),
  require: expression
    .optional()
    .describe("A CEL condition that must hold after the filters. It can read `auth`."),
  anonymous: z.boolean().optional().describe("Let the chain pass even if no filter allowed."),
  onError: z
    .enum(["skip", "deny"])
    .optional()
    .describe(
      "What a condition that fails to evaluate does. `skip` for an allow rule, else `deny`.",
    ),
  response: replySchema
    .optional()
    .describe("What a client that this rule denies gets. 403 by default."),
  headers: headerMap(expression).optional().describe("CEL values, set on an allowed request."),
  responseHeaders: headerMap(expression)
    .optional()
    .describe("CEL values, set on the response to an allowed request."),
  encodedSlashes: encodedSlashes.optional(),
  shadow: z.boolean().optional().describe("Only count and log what this rule would do."),
});

/** A file without the inside of its rules and filters, so that one bad one does not hide the next. */
export const settingsSchema = z.strictObject({
  $schema: z.string().optional(),
  include: z
    .union([z.array(nonEmpty), nonEmpty])
    .optional()
    .describe("Files whose filters, variables and data this one may use."),
  data: z.record(identifier, z.unknown()).optional(),
  default: action.optional().describe("When no rule matches. `deny` if left out."),
  shadow: z
    .boolean()
    .optional()
    .describe("Only count and log what this file's rules and default would do."),
  variables: z
    .record(identifier, expression)
    .optional()
    .describe("Expressions for reuse, read as `variables.NAME`."),
  encodedSlashes: encodedSlashes.optional(),
  ambiguity: z
    .enum(["strict", "ignore"])
    .optional()
    .describe("`ignore` gives this file's rules only the request as sent."),
  authenticate: z
    .array(z.string())
    .min(1)
    .max(MAX_STEPS)
    .optional()
    .describe("The filters that say who the caller is, so that rules can read `auth`."),
  responses: z
    .strictObject({
      unauthenticated: replySchema.optional().describe("In place of a filter's 401."),
      denied: replySchema.optional().describe("For a rule with no `response`, and the default."),
    })
    .optional(),
  body: z
    .strictObject({
      maxBytes: z
        .int()
        .min(1)
        .max(MAX_BODY_BYTES)
        .default(DEFAULT_BODY_BYTES)
        .describe("A longer body gets 413, if a rule needs it."),
    })
    .optional(),
  mcp: z.unknown().optional(),
  pathCase: z
    .enum(["strict", "ignore"])
    .optional()
    .describe("`ignore` is for servers that take /ADMIN for /admin."),
  patterns: z
    .enum(["lenient", "exact"])
    .optional()
    .describe("With `exact`, a trailing slash counts in `match`, and GET does not include HEAD."),
  acceptedWarnings: z
    .array(z.string())
    .optional()
    .describe("The messages of warnings that do not apply to this document."),
  trustedProxies: z
    .union([z.array(z.string()), z.string()])
    .optional()
    .describe("The addresses and ranges whose x-forwarded-for gives `client.ip`."),
  verifiedPeers: z
    .boolean()
    .optional()
    .describe(
      "The listener verifies every client certificate, so `source.principal` holds on a resumed TLS session too.",
    ),
  methodInBody: z
    .enum(["check", "ignore"])
    .optional()
    .describe("`ignore` is for servers that never take a POST's method from the field `_method`."),
  identityHeaders: z
    .array(writableHeaderName.toLowerCase().regex(/[^*]/, "cannot match every header"))
    .optional()
    .describe("Further headers to remove from every request on arrival."),
  trustedHeaders: z
    .array(headerName.toLowerCase())
    .optional()
    .describe("Headers that this file sets, but that a request may arrive with."),
  unroutedHeaders: z
    .array(z.union([headerName.toLowerCase(), z.literal(":path")]))
    .optional()
    .describe("Headers on which no route depends. It matters only if a rule reads the route."),
  filters: z.record(label, z.unknown()).optional(),
  rules: z.array(z.unknown()).max(MAX_RULES).optional(),
});

export type RuleSource = z.output<typeof ruleSchema>;
export type Settings = z.output<typeof settingsSchema>;

/** The content of schema/policy.schema.json. */
export function policyJsonSchema(): unknown {
  const oneOf = (...keys: string[]): Record<string, unknown> => ({
    oneOf: keys.map((key) => ({ required: [key] })),
  });
  const rule = ruleSchema.meta({
    allOf: [
      { anyOf: ["match", "expr", "ast"].map((key) => ({ required: [key] })) },
      { not: { required: ["expr", "ast"] } },
      oneOf("action", "filters"),
    ],
  });
  const policy = settingsSchema.extend({
    data: z
      .record(identifier, dataEntrySchema.meta(oneOf("value", "file")))
      .optional()
      .describe("Constants, read as `data.NAME`."),
    mcp: mcpSchema.optional(),
    filters: z.record(label, filterSchema).optional(),
    rules: z.array(rule).max(MAX_RULES).optional(),
  });
  return z.toJSONSchema(policy.meta({ title: "celgate policy" }), {
    io: "input",
    target: "draft-7",
  });
}
