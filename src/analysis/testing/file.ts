// Reads a `*.test.yaml` file.

import { z } from "zod";
import { OUTCOMES, reasonOf } from "../../../assembly/format/outcome.js";
import { httpStatus, nonEmpty } from "../../model/fields.js";
import { methodOf } from "../../simulator/request.js";
import { requestSchema, standInsSchema } from "../../simulator/request-schema.js";
import { type Diagnostic, errorAt, type SourceFile } from "../../source/diagnostic.js";
import { pathFrom } from "../../source/resolver.js";
import { validate } from "../../source/validate.js";
import type { SourceValue } from "../../source/value.js";
import { parseDocuments } from "../../source/yaml.js";

const MAX_CASES = 100_000;

const headerValue = z.union([z.string(), z.number(), z.boolean()]).transform(String).nullable();

const expectation = z
  .strictObject({
    decision: z
      .string()
      .toLowerCase()
      .pipe(z.enum(["allow", "deny"])),
    status: httpStatus,
    rule: z.string(),
    reason: z.enum(Array.from({ length: OUTCOMES }, (_, outcome) => reasonOf(outcome))),
    headers: z.record(z.string(), headerValue),
    responseHeaders: z.record(z.string(), headerValue),
    tools: z
      .record(z.string(), z.boolean())
      .describe("For `tools/list`: whether the client is told of each of these tools."),
    body: z.json().describe("The text of a refusal, or the value that its JSON holds."),
  })
  .partial()
  .refine(
    (given) => Object.keys(given).length > 0,
    "must say something, such as `decision: allow`",
  );

const caseSchema = z.strictObject({
  name: z.string().optional(),
  request: requestSchema,
  filters: standInsSchema.default({}),
  expect: expectation,
});

const fileSchema = z.strictObject({
  $schema: z.string().optional(),
  policy: z.union([nonEmpty.transform((path) => [path]), z.array(nonEmpty).min(1)]),
  set: z
    .record(z.string(), z.json())
    .optional()
    .describe("Values that replace entries of the policy's `data`, as --set does."),
  data: z
    .union([nonEmpty.transform((path) => [path]), z.array(nonEmpty)])
    .optional()
    .describe("Files of such values, as for --data."),
  cases: z.array(caseSchema).min(1).max(MAX_CASES),
});

export type Case = z.output<typeof caseSchema> & {
  readonly name: string;
  readonly item: SourceValue;
};

export interface TestFile {
  readonly name: string;
  /** The policy's files and folders. */
  readonly inputs: readonly string[];
  /** As `--set` and `--data` give them. */
  readonly set: ReadonlyMap<string, string>;
  readonly data: readonly string[];
  readonly cases: readonly Case[];
}

export function testJsonSchema(): unknown {
  return z.toJSONSchema(fileSchema.meta({ title: "celgate tests" }), {
    io: "input",
    target: "draft-7",
  });
}

export function readTestFile(file: SourceFile, diagnostics: Diagnostic[]): TestFile | undefined {
  const known = diagnostics.length;
  const [document, second] = parseDocuments(file, diagnostics);
  if (second) diagnostics.push(errorAt(second.place, "a test file holds one document"));
  if (!document && diagnostics.length === known)
    diagnostics.push(
      errorAt({ file }, "the file is empty", "a test file has `policy` and `cases`"),
    );
  const source = document && validate(document, fileSchema, diagnostics);
  if (!source || second) return undefined;
  return {
    name: file.name,
    inputs: source.policy.map((path) => pathFrom(file, path)),
    set: new Map(
      document
        .get("set")
        ?.entries()
        .map(([name, { text, value }]) => [name, text ?? JSON.stringify(value)]),
    ),
    data: (source.data ?? []).map((path) => pathFrom(file, path)),
    cases: source.cases.map((one, i) => ({
      ...one,
      name: one.name ?? `${methodOf(one.request)} ${one.request.url}`,
      item: document.at("cases", i),
    })),
  };
}
