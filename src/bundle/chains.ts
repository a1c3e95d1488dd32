// The sections for filters and chains.

import type { View } from "../../assembly/format/attributes.js";
import { StepFlag } from "../../assembly/format/filters.js";
import type { Cluster } from "../model/cluster.js";
import type { Filter } from "../model/filters/filter.js";
import type { Chain } from "../model/policy.js";
import { SERVICE_CLUSTER } from "../model/service.js";
import type { ChainOutput } from "./filters/writer.js";
import { writerOf } from "./filters/writers.js";
import { flagsOf, type SectionWriter } from "./section-writer.js";

export function writeFilters(
  out: SectionWriter,
  filters: readonly Filter[],
  labels: ReadonlyMap<Cluster, string>,
): void {
  const serviceLabel = labels.get(SERVICE_CLUSTER) ?? "";
  out.each(filters, (filter) => {
    const ownLabel = (filter.cluster && labels.get(filter.cluster)) ?? "";
    out.varint(writerOf(filter).type(filter)).text(filter.name);
    writerOf(filter).settings(filter, { out, ownLabel, serviceLabel });
  });
}

function writeChain(chain: Chain, output: ChainOutput): void {
  const { out, condition } = output;
  out.flag(chain.anonymous);
  condition(chain.requirement).each(chain.steps, ({ when, onAllow, onDeny, branches }) => {
    condition(when).varint(
      flagsOf([
        [StepFlag.BreakOnAllow, onAllow === "break"],
        [StepFlag.ContinueOnDeny, onDeny === "continue"],
      ]),
    );
    out.each(branches, (use) => {
      const writer = writerOf(use.filter);
      output.filter(use.filter);
      condition(use.when).texts(use.scopes);
      if (writer.arguments) writer.arguments(use.filter, use, output);
      else out.headers(use.contextExtensions);
    });
  });
}

export function writeChainOf(
  out: SectionWriter,
  chain: Chain,
  view: View,
  numbers: ReadonlyMap<Filter, number>,
): void {
  const output: ChainOutput = {
    out,
    filter: (filter) => out.varint(numbers.get(filter) as number),
    condition: (node) => out.optional(node, (given) => out.expression(given, view)),
    chain: (nested) => writeChain(nested, output),
  };
  writeChain(chain, output);
}
