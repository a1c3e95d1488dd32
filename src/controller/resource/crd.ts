// The Policy's CustomResourceDefinition, made from the schemas that the compiler uses.

import { z } from "zod";
import { policyJsonSchema } from "../../inputs/native/schema.js";
import { POLICY } from "../kubernetes/kinds.js";
import { specSchema } from "./policy.js";

const KEEPS_UNKNOWN = { "x-kubernetes-preserve-unknown-fields": true };
const TEXT = { type: "string" };
const INTEGER = { type: "integer", format: "int64" };

interface Schema {
  readonly type?: unknown;
  readonly description?: string;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly [keyword: string]: unknown;
}

/** Applies `change` to the schemas directly inside this one. */
function inner(
  { properties, additionalProperties, items }: Schema,
  change: (schema: Schema) => Schema,
): Schema {
  const entries = properties && Object.entries(properties).map(([key, one]) => [key, change(one)]);
  const isMap = !properties && typeof additionalProperties === "object";
  return {
    properties: entries && Object.fromEntries(entries),
    additionalProperties: isMap ? change(additionalProperties) : undefined,
    items: items && change(items),
  };
}

/**
 * The API server drops unknown keys and nulls without a word, and a rule without its misspelt `require` would let
 * anybody in. So the policy keeps both, for the compiler to report.
 */
function lossless(schema: Schema): Schema {
  const { type, description } = schema;
  if (typeof type !== "string" || (type === "array" && !schema.items))
    return { description, nullable: true, ...KEEPS_UNKNOWN };
  const parts = inner(schema, lossless);
  const keepsUnknown = type === "object" && !parts.additionalProperties;
  return { type, description, nullable: true, ...parts, ...(keepsUnknown && KEEPS_UNKNOWN) };
}

/** Without the keywords that Kubernetes refuses. */
function structural(schema: Schema): Schema {
  return { ...schema, $schema: undefined, propertyNames: undefined, ...inner(schema, structural) };
}

const STATUS = {
  type: "object",
  properties: {
    conditions: {
      type: "array",
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": ["type"],
      items: {
        type: "object",
        required: ["type", "status", "reason", "message", "lastTransitionTime"],
        properties: {
          type: TEXT,
          status: { ...TEXT, enum: ["True", "False", "Unknown"] },
          reason: TEXT,
          message: TEXT,
          observedGeneration: INTEGER,
          lastTransitionTime: { ...TEXT, format: "date-time" },
        },
      },
    },
    generationInForce: {
      ...INTEGER,
      description: "The generation whose rules the proxies have been given.",
    },
    warnings: { type: "array", items: TEXT, description: "What `celgate check` would warn of." },
    notes: { type: "array", items: TEXT, description: "What is left for you to do or to know." },
  },
};

function column(name: string, type: string, field: string): object {
  return { name, type: "string", jsonPath: `.status.conditions[?(@.type=="${type}")].${field}` };
}

export function policyDefinition(): object {
  const [group, version] = POLICY.apiVersion.split("/");
  const guard = structural(
    z.toJSONSchema(specSchema, { io: "input", target: "draft-7" }) as Schema,
  );
  const policy = {
    ...lossless(policyJsonSchema() as Schema),
    description: "What a policy file holds.",
    nullable: undefined,
  };
  const spec = {
    ...guard,
    properties: { ...guard.properties, policy },
    "x-kubernetes-validations": [
      {
        rule: "has(self.selector) != has(self.targetRefs)",
        message:
          "give either `selector` or `targetRefs`; `selector: {}` guards the whole namespace",
      },
    ],
  };
  const openAPIV3Schema = {
    type: "object",
    required: ["spec"],
    properties: { spec, status: STATUS },
  };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${POLICY.plural}.${group}` },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind: POLICY.kind, plural: POLICY.plural, singular: "policy", shortNames: ["cgp"] },
      versions: [
        {
          name: version,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [
            column("Accepted", "Accepted", "status"),
            column("Programmed", "Programmed", "status"),
            column("Reason", "Programmed", "reason"),
            { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
          ],
          schema: { openAPIV3Schema },
        },
      ],
    },
  };
}
