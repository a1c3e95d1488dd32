// The sections for filters and chains.
import type { View } from "../../assembly/format/attributes.js";
import { StepFlag } from "../../assembly/format/filters.js";
import type { Node } from "../cel/node.js";
import type { Cluster, Filter } from "../model/filters/filter.js";
import type { Chain, Rule } from "../model/policy.js";
import { SERVICE_CLUSTER } from "../model/service.js";
import { writeExternal } from "./filters/external.js";
import { writeApiKey, writeJwt } from "./filters/jwt.js";
import { oauth2Extensions, writeOAuth2 } from "./filters/oauth2.js";
import { flagsOf, type SectionWriter } from "./section-writer.js";

export function writeFilters(
  out: SectionWriter,
  filters: readonly Filter[],
  labels: ReadonlyMap<Cluster, string>,
): void {
  const serviceLabel = labels.get(SERVICE_CLUSTER) ?? "";
  out.each(filters, (filter) => {
    const label = (filter.cluster && labels.get(filter.cluster)) ?? "";
    if (filter.type === "external") writeExternal(out, filter, label);
    else if (filter.type === "jwt") writeJwt(out, filter, label, serviceLabel);
    else if (filter.type === "oauth2") writeOAuth2(out, filter, serviceLabel);
    else writeApiKey(out, filter);
  });
}

function writeChain(
  out: SectionWriter,
  chain: Chain,
  view: View,
  numbers: ReadonlyMap<Filter, number>,
): void {
  const condition = (node: Node | undefined): SectionWriter =>
    out.optional(node, (given) => out.expression(given, view));
  out.flag(chain.anonymous);
  condition(chain.requirement).each(chain.steps, ({ when, onAllow, onDeny, branches }) => {
    condition(when).varint(
      flagsOf([
        [StepFlag.BreakOnAllow, onAllow === "break"],
        [StepFlag.ContinueOnDeny, onDeny === "continue"],
      ]),
    );
    out.each(branches, (use) => {
      const { filter, delegate, insteadOfRedirect } = use;
      out.varint(numbers.get(filter) as number);
      condition(use.when)
        .texts(use.scopes)
        .headers(filter.type === "oauth2" ? oauth2Extensions(filter, use) : use.contextExtensions);
      if (filter.type !== "oauth2") return;
      out.optional(delegate, (given) =>
        out.varint(numbers.get(given.filter) as number).texts(given.scopes),
      );
      out.optional(insteadOfRedirect, (instead) => {
        condition(instead.when)
          .varint(instead.status)
          .optional(instead.chain, (nested) => writeChain(out, nested, view, numbers));
      });
    });
  });
}

export function writeChains(
  out: SectionWriter,
  rules: readonly Rule[],
  filters: readonly Filter[],
): void {
  const numbers = new Map(filters.map((filter, i) => [filter, i]));
  for (const { chain, view } of rules) if (chain) writeChain(out, chain, view, numbers);
}
