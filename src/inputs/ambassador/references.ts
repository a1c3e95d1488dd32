// A list of references to Filters, as the steps of a chain.

import { z } from "zod";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import { MAX_CHAIN_DEPTH } from "../../../assembly/format/limits.js";
import { flow, httpStatus, scopeList } from "../../model/fields.js";
import type { OAuth2Filter } from "../../model/filters/oauth2.js";
import type { FilterUse, Step } from "../../model/policy.js";
import type { SourceValue } from "../../source/value.js";
import { sameSite } from "../shared/oauth2-fields.js";
import { argumentsOf, readScopes } from "./arguments.js";
import { readFields, reject, warn } from "./fields.js";
import type { FilterReading } from "./filter.js";
import { gatewayMatch, headerCondition, legacyMatch } from "./header-match.js";
import type { Resource } from "./resource.js";

const MAX_REFERENCES = 32;

function schemasFor(isGateway: boolean) {
  const ifRequestHeader = (isGateway ? gatewayMatch : legacyMatch).optional();
  const reference = z.strictObject({
    name: z.string(),
    namespace: z.string().optional(),
    onDeny: flow.default("break"),
    onAllow: flow.default("continue"),
    ifRequestHeader,
    arguments: z.unknown().optional(),
  });
  const references = z.array(reference).max(MAX_REFERENCES).optional();
  const instead = isGateway
    ? z
        .strictObject({
          ifRequestHeader,
          statusCode: httpStatus.optional(),
          filterRefs: references,
        })
        .transform(({ statusCode, filterRefs, ...rest }) => ({
          ...rest,
          httpStatusCode: statusCode,
          filters: filterRefs,
        }))
    : z.strictObject({
        ifRequestHeader,
        httpStatusCode: httpStatus.optional(),
        filters: references,
      });
  const oauth2 = z
    .strictObject({
      scope: scopeList,
      scopes: scopeList,
      sameSite: z
        .string()
        .toLowerCase()
        .pipe(isGateway ? z.enum([...sameSite.options, "default"]) : sameSite),
      insteadOfRedirect: instead,
    })
    .partial();
  return { references, oauth2 };
}

export const LEGACY_SCHEMAS = schemasFor(false);
export const GATEWAY_SCHEMAS = schemasFor(true);

export type References = z.output<typeof LEGACY_SCHEMAS.references>;
type OAuth2Arguments = z.output<typeof LEGACY_SCHEMAS.oauth2>;

export function listIn(policy: Resource, item: SourceValue): SourceValue {
  return item.at(policy.isGateway ? "filterRefs" : "filters");
}

function delegateOf(
  { delegation }: OAuth2Filter,
  ruleScopes: readonly string[],
): FilterUse | undefined {
  if (!delegation) return undefined;
  const inherited = (delegation.inheritsScopes ? ruleScopes : [])
    .filter((scope) => !["openid", "offline_access"].includes(scope))
    .map((scope) => (delegation.stripsInherited ? scope.replace(/^.*\//, "") : scope));
  return {
    filter: delegation.filter,
    scopes: [...delegation.scopes, ...inherited],
    contextExtensions: [],
  };
}

export class ReferenceReader {
  constructor(
    private readonly reading: FilterReading,
    private readonly policy: Resource,
    private readonly depth = 0,
  ) {}

  steps(list: SourceValue, references: References = []): Step[] {
    const { policy } = this;
    if (references.at(-1)?.onDeny === "continue")
      warn(
        policy,
        list.at(references.length - 1, "onDeny"),
        "the request goes upstream even if this last filter denies it",
        "remove `onDeny: continue`, unless the filter is optional",
      );
    return references.flatMap(
      ({ name, namespace = policy.namespace, onAllow, onDeny, ifRequestHeader }, i) => {
        const item = list.at(i);
        const when = headerCondition(policy, item.at("ifRequestHeader"), ifRequestHeader);
        const { kind, filter } =
          this.reading.referredTo(policy, item.at("name"), name, namespace) ?? {};
        if (!kind || !filter) return [];
        const written = argumentsOf(policy, item.get("arguments"), kind);
        const own =
          filter.type === "oauth2"
            ? this.oauth2Use(item, written, filter)
            : { scopes: written ? readScopes(policy, written) : [] };
        return { branches: [{ filter, contextExtensions: [], ...own }], when, onAllow, onDeny };
      },
    );
  }

  private oauth2Use(
    reference: SourceValue,
    item: SourceValue | undefined,
    filter: OAuth2Filter,
  ): Omit<FilterUse, "filter" | "contextExtensions"> {
    const { policy } = this;
    if (this.depth > 0 && policy.isGateway)
      reject(
        policy,
        reference.at("name"),
        "an OAuth2 Filter cannot be used inside `insteadOfRedirect`",
      );
    const given =
      (item &&
        readFields(policy, item, (policy.isGateway ? GATEWAY_SCHEMAS : LEGACY_SCHEMAS).oauth2)) ??
      {};
    const scopes = [...(given.scope ?? []), ...(given.scopes ?? [])];
    return {
      scopes,
      sameSite: given.sameSite,
      delegate: delegateOf(filter, scopes),
      insteadOfRedirect:
        item &&
        this.insteadOfRedirect(item.at("insteadOfRedirect"), given.insteadOfRedirect, filter),
    };
  }

  private insteadOfRedirect(
    item: SourceValue,
    spec: OAuth2Arguments["insteadOfRedirect"],
    filter: OAuth2Filter,
  ): FilterUse["insteadOfRedirect"] {
    const { policy, depth } = this;
    if (!spec) return undefined;
    if (!filter.client.login) {
      warn(
        policy,
        item,
        "`insteadOfRedirect` has no effect, since only the AuthorizationCode grant redirects",
      );
      return undefined;
    }
    const nests = Boolean(spec.filters?.length);
    if (nests && spec.httpStatusCode)
      return reject(policy, item, "`insteadOfRedirect` has a status or filters, not both");
    if (nests && depth === MAX_CHAIN_DEPTH)
      return reject(policy, item, `\`insteadOfRedirect\` nests at most ${MAX_CHAIN_DEPTH} deep`);
    const steps = new ReferenceReader(this.reading, policy, depth + 1).steps(
      listIn(policy, item),
      spec.filters,
    );
    return {
      when: headerCondition(policy, item.at("ifRequestHeader"), spec.ifRequestHeader),
      status: spec.httpStatusCode ?? HttpStatus.Forbidden,
      chain: nests ? { steps, anonymous: true } : undefined,
    };
  }
}
