import { z } from "zod";
import { contextExtensions, expression, flow, scopeList } from "../../model/fields.js";

const MAX_BRANCHES = 32;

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

export type BranchSource = z.output<typeof branchSchema>;
export type StepSource = z.output<typeof stepSchema>;
