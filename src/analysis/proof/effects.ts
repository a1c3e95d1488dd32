// What a rule does to a request that it decides. Rules with the same effect are alike to `diff`.

import { Action } from "../../../assembly/format/bundle.js";
import { HttpStatus } from "../../../assembly/format/http-status.js";
import type { Node } from "../../cel/node.js";
import type { Filter } from "../../model/filters/filter.js";
import type { Policy, Rule } from "../../model/policy.js";
import { scopeOf } from "../symbolic/rules.js";
import { Keys, readsFilterName } from "../symbolic/scope.js";
import { Files } from "./files.js";

const PLAIN_DENIAL = { status: HttpStatus.Forbidden, body: "", headers: [] };

function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && "readsAttributes" in value;
}

export class Effects {
  private readonly keys = new Keys();
  private readonly files = new Files();
  private readonly filterNumbers = new Map<string, number>();
  private readonly filters = new Map<Filter, number>();

  of(policy: Policy, rule: Rule | undefined, action: Action): string {
    const response = rule?.response ?? PLAIN_DENIAL;
    if (action === Action.Deny) return JSON.stringify([action, response]);
    if (!rule) return JSON.stringify([action, []]);
    const headers = rule.headers.toSorted((a, b) => a.name.localeCompare(b.name));
    const showsNames = [rule.chain?.requirement ?? [], ...headers.map(({ value }) => value)]
      .flat()
      .some(readsFilterName);
    const plain = (key: string, value: unknown): unknown => {
      if (isNode(value)) return this.keys.of(value, scopeOf(policy, rule));
      if (key === "filter")
        return [this.numberOf(value as Filter, plain), showsNames && (value as Filter).name];
      if ((key === "filename" || key === "file") && typeof value === "string")
        return this.files.keyOf(value, rule.item?.file);
      return typeof value === "bigint"
        ? `${value}n`
        : key === "place" && typeof value === "object"
          ? undefined
          : value;
    };
    return JSON.stringify(
      action === Action.Allow ? [action, headers] : [action, headers, rule.chain, response],
      plain,
    );
  }

  /** Filters that differ only in name get the same. */
  private numberOf(filter: Filter, plain: (key: string, value: unknown) => unknown): number {
    let number = this.filters.get(filter);
    if (number !== undefined) return number;
    const text = JSON.stringify(
      {
        ...filter,
        name: undefined,
        cluster: filter.cluster && { ...filter.cluster, name: undefined },
      },
      plain,
    );
    number = this.filterNumbers.get(text) ?? this.filterNumbers.size;
    this.filterNumbers.set(text, number);
    this.filters.set(filter, number);
    return number;
  }
}
