// The native form of a rule's `filters`.

import type { Node } from "../../cel/node.js";
import type { Filter } from "../../model/filters/filter.js";
import { traitsOf } from "../../model/filters/filter.js";
import type { FilterUse, Step } from "../../model/policy.js";
import { type Diagnostic, errorAt } from "../../source/diagnostic.js";
import { suggest } from "../../source/suggest.js";
import type { SourceValue } from "../../source/value.js";
import { forbid } from "../shared/keys.js";
import type { BranchSource, StepSource } from "./chain-schema.js";

export interface ChainContext {
  readonly filters: ReadonlyMap<string, Filter | undefined>;
  readonly diagnostics: Diagnostic[];
  /** Compiles a `when`. */
  readonly condition: (item: SourceValue | undefined) => Node | undefined;
}

function readUse(
  item: SourceValue,
  written: BranchSource,
  { filters, diagnostics }: ChainContext,
): FilterUse[] {
  const source = typeof written === "string" ? { name: written } : written;
  if (!filters.has(source.name)) {
    const advice =
      suggest(source.name, [...filters.keys()]) ?? "define it under this file's `filters`";
    diagnostics.push(
      errorAt(item.at("name").place, `this file has no filter \`${source.name}\``, advice),
    );
  }
  const filter = filters.get(source.name);
  if (!filter) return [];
  const { takesScopes, contextExtensions: own } = traitsOf(filter);
  if (!takesScopes)
    forbid(item, ["scope"], "is only for a `jwt`, `apiKey` or `oauth2` filter", diagnostics);
  if (!own)
    forbid(
      item,
      ["contextExtensions"],
      "is only for an external filter with `protocol: grpc`",
      diagnostics,
    );
  const contextExtensions = Object.entries({
    ...Object.fromEntries(own ?? []),
    ...source.contextExtensions,
  });
  return [{ filter, scopes: source.scope ?? [], contextExtensions }];
}

export function readStep(item: SourceValue, source: StepSource, context: ChainContext): Step {
  const { onAllow = "continue", onDeny = "break" } = typeof source === "string" ? {} : source;
  const branches =
    typeof source === "object" && "anyOf" in source
      ? source.anyOf.flatMap((branch, i) => {
          const written = item.at("anyOf", i);
          return readUse(written, branch, context).map((use) => ({
            ...use,
            when: context.condition(written.get("when")),
          }));
        })
      : readUse(item, source, context);
  return { branches, when: context.condition(item.get("when")), onAllow, onDeny };
}
