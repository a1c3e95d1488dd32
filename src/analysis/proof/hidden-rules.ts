// Rules that can never decide.
import { type Policy, ruleName } from "../../model/policy.js";
import { type Diagnostic, warningAt } from "../../source/diagnostic.js";
import { describePlace } from "../../source/render.js";
import type { Term } from "../solver/formulas.js";
import type { Solver } from "../solver/solver.js";
import { Undecided } from "../solver/words.js";
import { assumeAdmitted, translatePolicy } from "../symbolic/rules.js";
import { type Limits, Search } from "./search.js";

const MAX_NAMED = 5;

/** A smallest set of earlier rules that keeps this one from deciding. */
async function causesOf(solver: Solver, fires: Term, earlier: readonly Term[]): Promise<Term[]> {
  await solver.solve([fires, ...earlier]);
  let causes = await solver.core([...new Set(earlier)]);
  for (const cause of causes.toReversed()) {
    const rest = causes.filter((other) => other !== cause);
    if (!(await solver.solve([fires, ...rest]))) causes = rest;
  }
  return causes;
}

function adviceFor(policy: Policy, hiders: readonly number[]): string {
  if (hiders.length === 0) return "its condition is true of no request";
  const names = hiders.slice(0, MAX_NAMED).map((number) => {
    const { item } = policy.rules[number] ?? {};
    return `\`${ruleName(policy, number)}\`${item ? ` (${describePlace(item.place)})` : ""}`;
  });
  const more = hiders.length > MAX_NAMED ? `, and ${hiders.length - MAX_NAMED} more` : "";
  return `whatever it matches is decided before it, by ${names.join(", ")}${more}`;
}

export async function findHiddenRules(
  policy: Policy,
  { timeout, onProgress }: Limits,
): Promise<Diagnostic[]> {
  const found: Diagnostic[] = [];
  let current = 0;
  const stopped = await Search.over("all", Date.now() + timeout, async ({ solver, translator }) => {
    const { formulas } = solver;
    const { branches, fires, refusals } = translatePolicy(translator, policy);
    const passes = fires.map((term) => formulas.not(term));
    assumeAdmitted(translator, [policy]);
    for (const [number, { item }] of policy.rules.entries()) {
      current = number;
      onProgress?.(`rule ${number + 1} of ${policy.rules.length}`);
      const decides = formulas.any(
        branches.filter((one) => one.number === number && !one.isRefusal).map(({ taken }) => taken),
      );
      if (!item || (await solver.solve([decides]))) continue;
      const causes = await causesOf(
        solver,
        formulas.and(fires[number] as Term, formulas.not(refusals[number] as Term)),
        passes.slice(0, number),
      );
      const advice = adviceFor(
        policy,
        causes.map((cause) => passes.indexOf(cause)),
      );
      found.push(
        warningAt(
          item.at("expr").place,
          `the rule \`${ruleName(policy, number)}\` can never decide`,
          advice,
        ),
      );
    }
  });
  const unchecked = policy.rules.slice(current).find(({ item }) => item)?.item;
  if (stopped instanceof Undecided && unchecked)
    found.push(
      warningAt(
        unchecked.at("expr").place,
        "the rules from here on were not checked",
        stopped.message,
      ),
    );
  return found;
}
