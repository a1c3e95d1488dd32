// `ifRequestHeader`, in both API groups.

import { z } from "zod";
import type { Node } from "../../cel/node.js";
import { quoted } from "../../cel/unparse.js";
import type { HeaderMatch } from "../../model/filters/oauth2-client.js";
import type { SourceValue } from "../../source/value.js";
import { compileTest } from "./conditions.js";
import { flag, reject } from "./fields.js";
import type { Resource } from "./resource.js";

const fields = {
  name: z
    .string()
    .regex(/^:?[\w!#$%&'*+.^`|~-]+$/, "is not a valid header name")
    .optional(),
  value: z.string().optional(),
  negate: flag.optional(),
};

export const legacyMatch: z.ZodType<HeaderMatch> = z.strictObject({
  ...fields,
  valueRegex: z.string().optional(),
});

export const gatewayMatch: z.ZodType<HeaderMatch> = z
  .strictObject({ ...fields, type: z.enum(["Exact", "RegularExpression"]).optional() })
  .transform(({ type, value, ...rest }) =>
    type === "RegularExpression" ? { ...rest, valueRegex: value } : { ...rest, value },
  );

export function headerCondition(
  resource: Resource,
  item: SourceValue,
  match: HeaderMatch | undefined,
): Node | undefined {
  const { name, value, valueRegex, negate } = match ?? {};
  if (!name)
    return value || valueRegex || negate
      ? reject(resource, item, "`ifRequestHeader` needs a `name`")
      : undefined;
  if (value && valueRegex)
    return reject(resource, item, "`ifRequestHeader` has `value` or `valueRegex`, not both");
  const subject = `headers[?${quoted(name)}].orValue("")`;
  const test = valueRegex
    ? `${subject}.matches(${quoted(valueRegex)})`
    : value
      ? `${subject} == ${quoted(value)}`
      : `${subject} != ""`;
  return compileTest(resource, item, negate ? `!(${test})` : test);
}
