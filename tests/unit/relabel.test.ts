// The Prometheus recipe of docs/operating.md, and the names that it cannot tell apart.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { OUTCOMES, reasonOf } from "../../assembly/format/outcome.js";
import { allow, diagnose } from "../support/policy.js";

const [recipe] = /metric_relabel_configs:[^`]*/.exec(readFileSync("docs/operating.md", "utf8"));
const NAMES = ["admin", "a_rule_b", "a_filter_b", "no_total_outcome_ok_filter_x"];

function relabelled(__name__) {
  const labels = { __name__ };
  for (const { regex, target_label } of parse(recipe).metric_relabel_configs) {
    const found = new RegExp(`^(?:${regex})$`).exec(labels.__name__);
    if (found) labels[target_label] = found[1];
  }
  return labels;
}

test.each(NAMES)("each outcome and the name %s come out whole", (name) => {
  for (const outcome of Array.from({ length: OUTCOMES }, (_, i) => reasonOf(i)))
    expect(relabelled(`celgate_requests_total_outcome_${outcome}_rule_${name}`)).toEqual({
      __name__: "celgate_requests_total",
      outcome,
      rule: name,
    });
  expect(relabelled(`celgate_cache_total_outcome_miss_filter_${name}`)).toEqual({
    __name__: "celgate_cache_total",
    outcome: "miss",
    filter: name,
  });
  expect(relabelled(`celgate_key_age_seconds_filter_${name}`)).toEqual({
    __name__: "celgate_key_age_seconds",
    filter: name,
  });
});

test("rules that would share a counter get a warning", () => {
  const named = (...names) =>
    diagnose({ rules: names.map((name, i) => allow(`request.query == "${i}"`, { name })) });
  expect(named("a-b", "a.b")).toContain("the same name in metrics");
  expect(named("a-b", "a-c")).toBe("");
});
