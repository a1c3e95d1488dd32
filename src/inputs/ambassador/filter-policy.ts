import { z } from "zod";
import type { Node } from "../../cel/node.js";
import type { Step } from "../../model/policy.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { listOf } from "../../source/suggest.js";
import type { SourceValue } from "../../source/value.js";
import { allOf, compileTest, hostTest, pathTest, widerGlobs } from "./conditions.js";
import { readFields, reject, warn } from "./fields.js";
import type { FilterReading } from "./filter.js";
import { GATEWAY_SCHEMAS, LEGACY_SCHEMAS, listIn, ReferenceReader } from "./references.js";
import type { Resource } from "./resource.js";

const ruleFields = {
  host: z.string().default("*"),
  path: z.string().default("*"),
  precedence: z.int().optional(),
};

const legacyRule = z.strictObject({
  ...ruleFields,
  v3Precedence: z.int().optional(),
  filters: LEGACY_SCHEMAS.references,
});

const gatewayRule = z
  .strictObject({ ...ruleFields, filterRefs: GATEWAY_SCHEMAS.references })
  .transform(({ filterRefs, ...rest }): RuleSpec => ({ ...rest, filters: filterRefs }));

const policySchema = z.strictObject({ rules: z.array(z.unknown()).optional() });

type RuleSpec = z.output<typeof legacyRule>;

export interface PolicyRule {
  readonly resource: Resource;
  readonly item: SourceValue;
  readonly index: number;
  readonly precedence: number;
  /** Left out if it is rejected. */
  readonly condition?: Node;
  readonly steps: readonly Step[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Reports a path that servers read in several ways. Its filters could be evaded by another spelling. */
function checkSpelling(
  policy: Resource,
  item: SourceValue,
  glob: string,
  hasFilters: boolean,
): void {
  const wider = widerGlobs(glob);
  if (wider.length === 0) return;
  const reading = `servers may read this path as ${listOf(wider, "or")}`;
  if (hasFilters)
    reject(
      policy,
      item,
      `${reading}, so filters cannot guard it alone`,
      "write that instead, and put the rule below any that it would then hide",
    );
  else warn(policy, item, `${reading}, so the rules for that apply too`);
}

export class PolicyReader {
  constructor(private readonly reading: FilterReading) {}

  private rule(resource: Resource, item: SourceValue, index: number): PolicyRule {
    const diagnostics: Diagnostic[] = [];
    const policy = { ...resource, diagnostics };
    // A stray `-` would otherwise be a rule that lets everything through.
    const spec =
      item.value === null
        ? reject(policy, item, "this rule is empty")
        : readFields(policy, item, resource.isGateway ? gatewayRule : legacyRule);
    const steps = new ReferenceReader(this.reading, policy).steps(
      listIn(policy, item),
      spec?.filters,
    );
    if (spec && !/^[/*][^?]*$/.test(spec.path))
      warn(
        policy,
        item.at("path"),
        "this never matches: a path starts with `/`, and is compared without its query",
      );
    if (spec) checkSpelling(policy, item.at("path"), spec.path, steps.length > 0);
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
