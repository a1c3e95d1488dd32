import { z } from "zod";

const MAX_NAME_LENGTH = 200;
const MAX_BODY_LENGTH = 65_536;
export const MAX_RULES = 200_000;

export const HEADER_NAME = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;

/** Envoy frames and routes the message by these. */
const RESERVED_HEADER = /^(host|content-length|transfer-encoding|connection|upgrade|te)$/i;

export const headerName = z.string().regex(HEADER_NAME, "is not a valid header name");

export const writableHeaderName = headerName.refine(
  (name) => !RESERVED_HEADER.test(name),
  "belongs to Envoy, and cannot be set or removed",
);

export const headerValue = z
  .string()
  .regex(/^(?:\t|\P{Cc})*$/u, "must not hold a line break or another control character");

export function headerMap<Value extends z.ZodType>(
  value: Value,
): z.ZodRecord<typeof writableHeaderName, Value> {
  return z.record(writableHeaderName, value).superRefine((headers, context) => {
    const seen = new Set<string>();
    for (const name of Object.keys(headers)) {
      if (seen.has(name.toLowerCase()))
        context.addIssue({
          code: "custom",
          path: [name],
          message: "is given twice, as header names ignore case",
        });
      seen.add(name.toLowerCase());
    }
  });
}

const action = z
  .string()
  .toLowerCase()
  .pipe(z.enum(["allow", "deny"]))
  .meta({ pattern: "^([Aa][Ll][Ll][Oo][Ww]|[Dd][Ee][Nn][Yy])$", examples: ["allow", "deny"] });

/** YAML reads `true` and `1` as a boolean and a number; they are CEL all the same. */
export const expression = z.union([z.string(), z.boolean(), z.number()]);

const encodedSlashes = z
  .enum(["separator", "data"])
  .describe("`data` never reads %2F or %5C as a path separator.");

const response = z
  .strictObject({
    status: z.int().min(200).max(599).optional().describe("403 if left out."),
    body: z.string().max(MAX_BODY_LENGTH).optional(),
    headers: headerMap(headerValue).optional().describe("Plain text, not CEL."),
  })
  .describe("What a client that this rule denies gets.");

export const ruleSchema = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(MAX_NAME_LENGTH)
    .regex(/^\P{Cc}*$/u, "must not hold a control character")
    .optional()
    .describe("Shown to operators, never to clients."),
  expr: expression
    .optional()
    .describe("The CEL condition. The first rule whose condition is true decides."),
  ast: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("In place of `expr`: a cel.expr parsed or checked expression, as protobuf JSON."),
  action: action.optional(),
  onError: z
    .enum(["skip", "deny"])
    .optional()
    .describe(
      "What a condition that fails to evaluate does. `skip` for an allow rule, else `deny`.",
    ),
  response: response.optional(),
  headers: headerMap(expression).optional().describe("CEL values, set on an allowed request."),
  encodedSlashes: encodedSlashes.optional(),
});

/** A file without the inside of its rules, so that one bad rule does not hide the next. */
export const settingsSchema = z.strictObject({
  $schema: z.string().optional(),
  default: action.optional().describe("When no rule matches. `deny` if left out."),
  variables: z
    .record(
      z
        .string()
        .regex(/^[A-Za-z_]\w*$/, "must be letters, digits and `_`, and not start with a digit"),
      expression,
    )
    .optional()
    .describe("Expressions for reuse, read as `variables.NAME`."),
  encodedSlashes: encodedSlashes.optional(),
  ambiguity: z
    .enum(["strict", "ignore"])
    .optional()
    .describe("`ignore` gives this file's rules only the request as sent."),
  identityHeaders: z
    .array(writableHeaderName)
    .optional()
    .describe("Further headers to remove from every request on arrival."),
  trustedHeaders: z
    .array(headerName)
    .optional()
    .describe("Headers that this file sets, but that a request may arrive with."),
  rules: z.array(z.unknown()).max(MAX_RULES).optional(),
});

export type RuleSource = z.output<typeof ruleSchema>;
export type Settings = z.output<typeof settingsSchema>;

/** The content of schema/policy.schema.json. */
export function policyJsonSchema(): unknown {
  const oneOf = (...keys: string[]): object => ({
    oneOf: keys.map((key) => ({ required: [key] })),
  });
  const rule = ruleSchema.meta({ allOf: [oneOf("expr", "ast"), oneOf("action")] });
  const policy = settingsSchema.extend({ rules: z.array(rule).max(MAX_RULES).optional() });
  return z.toJSONSchema(policy.meta({ title: "celgate policy" }), {
    io: "input",
    target: "draft-7",
  });
}
