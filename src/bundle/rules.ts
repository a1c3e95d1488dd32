// Rules to bytes.

import { RuleFlag } from "../../assembly/format/bundle.js";
import { isSameList } from "../model/authentication.js";
import { ruleReadsBody } from "../model/body.js";
import type { Filter } from "../model/filters/filter.js";
import type { Rule } from "../model/policy.js";
import { flagsOf, type SectionWriter } from "./section-writer.js";

export type Authenticators = readonly (readonly Filter[])[];

function writeRule(
  out: SectionWriter,
  rule: Rule,
  authenticators: Authenticators,
  dependsOnRoute = false,
): void {
  const { condition, view, action, name = "", responses, responseHeaders, need } = rule;
  const response = rule.response ?? responses?.denied;
  const unauthenticated = (need || rule.chain) && responses?.unauthenticated;
  const flags = flagsOf([
    [RuleFlag.DenyOnError, rule.denyOnError],
    [RuleFlag.DependsOnRoute, dependsOnRoute],
    [RuleFlag.SharedResponse, response !== rule.response],
    [RuleFlag.ComputedResponse, response?.computed !== undefined],
    [RuleFlag.UnauthenticatedResponse, unauthenticated !== undefined],
    [RuleFlag.ResponseHeaders, responseHeaders !== undefined],
    [RuleFlag.NeedsIdentity, need !== undefined],
    [RuleFlag.ReadsBody, ruleReadsBody(rule)],
  ]);
  out.expression(condition, view).varint(action).varint(flags).bytes(name);
  out.optional(response, (given) => out.response(given));
  out.settings(rule.headers, view);
  if (response?.computed) out.computedParts(response, view);
  if (unauthenticated) out.response(unauthenticated).computedParts(unauthenticated, view);
  if (responseHeaders) out.settings(responseHeaders, view);
  if (!need) return;
  out.varint(1 + authenticators.findIndex((list) => isSameList(list, need.filters)));
  out.expression(need.gate, view);
}

export function writeRules(
  out: SectionWriter,
  rules: readonly Rule[],
  authenticators: Authenticators,
  dependsOnRoute: readonly boolean[] = [],
): void {
  out.each(rules, (rule, i) => writeRule(out, rule, authenticators, dependsOnRoute[i]));
}
