import { z } from "zod";
import type { Node } from "../cel/node.js";
import { flow } from "../policy/filters/schema.js";
import type { Step } from "../policy/model.js";
import { type Diagnostic, hasErrors } from "../source/diagnostic.js";
import type { Item } from "../source/item.js";
import { readArguments } from "./arguments.js";
import { allOf, compileTest, hostTest, pathTest, quote } from "./conditions.js";
import { flag, readFields, reject, warn } from "./fields.js";
import type { ReadFilter } from "./filter.js";
import type { Inventory } from "./inventory.js";
import { type Resource, titleOf } from "./resource.js";

const MAX_REFERENCES = 32;

const headerFields = {
  name: z
    .string()
    .regex(/^:?[\w!#$%&'*+.^`|~-]+$/, "is not a valid header name")
    .optional(),
  value: z.string().optional(),
  negate: flag.optional(),
};

function referencesOf<Match extends z.ZodType>(ifRequestHeader: Match) {
  const reference = z.strictObject({
    name: z.string(),
    namespace: z.string().optional(),
    onDeny: flow.default("break"),
    onAllow: flow.default("continue"),
    ifRequestHeader: ifRequestHeader.optional(),
    arguments: z.unknown().optional(),
  });
  return z.array(reference).max(MAX_REFERENCES).optional();
}

const ruleFields = {
  host: z.string().default("*"),
  path: z.string().default("*"),
  precedence: z.int().optional(),
};

const legacyRule = z.strictObject({
  ...ruleFields,
  v3Precedence: z.int().optional(),
  filters: referencesOf(z.strictObject({ ...headerFields, valueRegex: z.string().optional() })),
});

const gatewayRule = z
  .strictObject({
    ...ruleFields,
    filterRefs: referencesOf(
      z.strictObject({ ...headerFields, type: z.enum(["Exact", "RegularExpression"]).optional() }),
    ),
  })
  .transform(({ filterRefs, ...rest }): RuleSpec => {
    const filters = filterRefs?.map(({ ifRequestHeader: match, ...reference }) => ({
      ...reference,
      ifRequestHeader:
        match?.type === "RegularExpression"
          ? { name: match.name, negate: match.negate, valueRegex: match.value }
          : match,
    }));
    return { ...rest, filters };
  });

const policySchema = z.strictObject({ rules: z.array(z.unknown()).optional() });

type RuleSpec = z.output<typeof legacyRule>;
type Reference = NonNullable<RuleSpec["filters"]>[number];

export interface PolicyRule {
  readonly resource: Resource;
  readonly item: Item;
  readonly index: number;
  readonly precedence: number;
  /** Left out if it is rejected. */
  readonly condition?: Node;
  readonly steps: readonly Step[];
  readonly diagnostics: readonly Diagnostic[];
}

function headerCondition(
  resource: Resource,
  item: Item,
  match: Reference["ifRequestHeader"],
): Node | undefined {
  const { name, value, valueRegex, negate } = match ?? {};
  if (!name)
    return value || valueRegex || negate
      ? reject(resource, item, "`ifRequestHeader` needs a `name`")
      : undefined;
  if (value && valueRegex)
    return reject(resource, item, "`ifRequestHeader` has `value` or `valueRegex`, not both");
  const subject = `headers[?${quote(name)}].orValue("")`;
  const test = valueRegex
    ? `${subject}.matches(${quote(valueRegex)})`
    : value
      ? `${subject} == ${quote(value)}`
      : `${subject} != ""`;
  return compileTest(resource, item, negate ? `!(${test})` : test);
}

export class PolicyReader {
  constructor(
    private readonly inventory: Inventory,
    private readonly filters: ReadonlyMap<Resource, ReadFilter>,
  ) {}

  private step(policy: Resource, item: Item, reference: Reference): Step | undefined {
    const { name, namespace = policy.namespace, onAllow, onDeny } = reference;
    const when = headerCondition(policy, item.at("ifRequestHeader"), reference.ifRequestHeader);
    const target = this.inventory.find("Filter", name, namespace, policy.isGateway);
    if (!target)
      return reject(
        policy,
        item.at("name"),
        `there is no Filter ${name}.${namespace}`,
        this.inventory.adviceFor("Filter", name, namespace),
      );
    const { kind, filter } = this.filters.get(target) ?? {};
    if (!kind || !filter || hasErrors(target.diagnostics))
      return reject(policy, item.at("name"), `${titleOf(target)} is rejected`);
    const scopes = readArguments(policy, item.get("arguments"), kind);
    return { branches: [{ filter, scopes, contextExtensions: [] }], when, onAllow, onDeny };
  }

  private rule(resource: Resource, item: Item, index: number): PolicyRule {
    const diagnostics: Diagnostic[] = [];
    const policy = { ...resource, diagnostics };
    // A stray `-` would otherwise be a rule that lets everything through.
    const spec =
      item.value === null
        ? reject(policy, item, "this rule is empty")
        : readFields(policy, item, resource.isGateway ? gatewayRule : legacyRule);
    const list = item.at(resource.isGateway ? "filterRefs" : "filters");
    const steps =
      spec?.filters?.flatMap((reference, i) => this.step(policy, list.at(i), reference) ?? []) ??
      [];
    if (spec?.filters?.at(-1)?.onDeny === "continue") {
      warn(
        policy,
        list.at(spec.filters.length - 1, "onDeny"),
        "the request goes upstream even if this last filter denies it",
        "remove `onDeny: continue`, unless the filter is optional",
      );
    }
    if (spec && !/^[/*][^?]*$/.test(spec.path))
      warn(
        policy,
        item.at("path"),
        "this never matches: a path starts with `/`, and is compared without its query",
      );
    const condition =
      spec && compileTest(policy, item, allOf([hostTest(spec.host), pathTest(spec.path)]));
    resource.diagnostics.push(...diagnostics);
    return {
      resource,
      item,
      index,
      precedence: spec?.precedence ?? spec?.v3Precedence ?? 0,
      condition,
      steps,
      diagnostics,
    };
  }

  rules(resource: Resource): PolicyRule[] {
    readFields(resource, resource.spec, policySchema);
    return (resource.spec.get("rules")?.elements() ?? []).map((item, index) =>
      this.rule(resource, item, index),
    );
  }
}
